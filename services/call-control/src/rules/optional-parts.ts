/** Rule 14: what cannot be used is dropped with a warning, and the request proceeds. */
import {
  refuse,
  type CallRequest,
  type Particulars,
  type Refusal,
  type Salvaged,
  type Warning,
} from '@mcptt/contracts';
import { definitionOf, profileOf, userOf, type State } from '../state/state.js';
import { checkPermission } from './checks.js';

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

/** TS 24.379 6.3.3.1.13.1. */
export function checkAlert(state: State, userId: string, groupId: string | undefined): Refusal | undefined {
  const barred = groupId && !definitionOf(state, groupId)?.allowAlert;
  return (
    checkPermission(state, userId, 'alert') ??
    (barred ? refuse('not-authorised', `${groupId} does not allow alerts.`) : undefined)
  );
}

/** With whether an alert goes with the call: if asked for, or by the profile unless the request says no. */
export function usableCallParts(
  state: State,
  userId: string,
  groupId: string | undefined,
  input: Salvaged<CallRequest>,
): UsableParts & { alert: boolean } {
  const parts = usableParts(state, userId, input);
  const isEmergency = input.request.type === 'emergency';
  const { alert = isEmergency && profileOf(state, userId)?.alertOnEmergency } = input.request;
  if (!alert) return { ...parts, alert: false };

  const reason = isEmergency
    ? checkAlert(state, userId, groupId)?.problem.detail
    : 'Only an emergency call carries one.';
  if (!reason) return { ...parts, alert: true };
  const warning = { code: 'alert-not-sent', detail: `The alert was dropped. ${reason}` };
  return { ...parts, alert: false, warnings: [...parts.warnings, warning] };
}
