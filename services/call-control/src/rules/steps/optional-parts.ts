/** Rule 14: what cannot be used is dropped with a warning, and the request proceeds. */
import type { CallRequest, Particulars, Salvaged, Warning } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import { profileOf, userOf, type State } from '../../state/state.js';
import { checkAlert } from './authorisation.js';

export interface UsableParts extends Particulars {
  warnings: Warning[];
}

/** 10.6.2.6.1.1 step 4: an alias is shown only if it is active for the user. */
export function usableParts(
  state: State,
  userId: string,
  { request, warnings }: Salvaged<Particulars>,
): UsableParts {
  const { functionalAlias, location } = request;
  if (!functionalAlias || userOf(state, userId).aliases.includes(functionalAlias)) {
    return { functionalAlias, location, warnings };
  }
  const detail = `${functionalAlias} is not active for ${userId}, and was dropped.`;
  return { location, warnings: [...warnings, { code: 'alias-not-active', detail }] };
}

/** With whether an alert goes with the call: if asked for, or by the profile unless the request says no. */
export function usableCallParts(
  state: State,
  userId: string,
  groupId: string | undefined,
  input: Salvaged<CallRequest>,
): UsableParts & { alert: boolean } {
  const parts = usableParts(state, userId, input);
  const { isEmergency } = traitsOf[input.request.type];
  const { alert = isEmergency && profileOf(state, userId)?.alertOnEmergency } = input.request;
  if (!alert) return { ...parts, alert: false };

  const reason = isEmergency
    ? checkAlert(state, userId, groupId)?.problem.detail
    : 'Only an emergency call carries one.';
  if (!reason) return { ...parts, alert: true };
  const warning = { code: 'alert-not-sent', detail: `The alert was dropped. ${reason}` };
  return { ...parts, alert: false, warnings: [...parts.warnings, warning] };
}
