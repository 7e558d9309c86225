/** What a request brings with it. Rule 14: what cannot be used is dropped with a warning, and the request proceeds. */
import { fixOf, newerFix } from '@mcptt/contracts';
import type { AlertRequest, CallRequest, Particulars, Salvaged, Warning } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import { groupOf, profileOf, userOf } from '../../state/state.js';
import { fixOn } from '../../state/watching.js';
import type { Draft } from '../draft.js';
import { checkAlert } from './authorisation.js';

export interface UsableParts extends Particulars {
  warnings: Warning[];
  inContact?: boolean;
}

/** Whom a request is for. */
export type Addressee = { groupId: string } | { to: string };

/** 10.6.2.6.1.1 step 4: an alias is shown only if it is active for the user. */
function usableParts(
  draft: Draft,
  userId: string,
  { request, warnings }: Salvaged<AlertRequest>,
): UsableParts {
  const { functionalAlias, initiatedAt = draft.origin.time } = request;
  const location = fixOf(request.location, initiatedAt);
  if (!functionalAlias || userOf(draft.state, userId).aliases.includes(functionalAlias)) {
    return { functionalAlias, location, warnings };
  }
  const detail = `${functionalAlias} is not active for ${userId}, and was dropped.`;
  return { location, warnings: [...warnings, { code: 'alias-not-active', detail }] };
}

export function usableRaiseParts(
  draft: Draft,
  userId: string,
  addressee: Addressee,
  input: Salvaged<AlertRequest>,
): UsableParts {
  const { state, context, origin } = draft;
  const parts = usableParts(draft, userId, input);
  // Rule 21: the newest fix wins, and a raise without one keeps the last.
  const last = newerFix(fixOn(state, userId), context.lastFix(userId), origin.time);
  return {
    ...parts,
    location: newerFix(last, fixOf(parts.location, origin.time), origin.time),
    inContact: context.isInContact(userId),
    warnings: [...parts.warnings, ...warningOfReach(draft, userId, addressee)],
  };
}

/** Rule 18. */
function warningOfReach({ state, context }: Draft, userId: string, addressee: Addressee): Warning[] {
  const mayHear = (other: string): boolean => context.isInContact(other) !== false;
  const warn = (detail: string): Warning[] => [{ code: 'no-audience', detail }];
  if ('to' in addressee) return mayHear(addressee.to) ? [] : warn(`${addressee.to} is not in contact.`);

  const others = groupOf(state, addressee.groupId).affiliated.delete(userId);
  if (others.isEmpty()) return warn(`Nobody else is affiliated to ${addressee.groupId}.`);
  return others.some(mayHear) ? [] : warn(`Nobody else on ${addressee.groupId} is in contact.`);
}

/** With whether an alert goes with the call: if asked for, or by the profile unless the request says no. */
export function usableCallParts(
  draft: Draft,
  userId: string,
  addressee: Addressee,
  input: Salvaged<CallRequest>,
): UsableParts & { alert: boolean } {
  const { state } = draft;
  const { raises, isEmergency } = traitsOf[input.request.type];
  const parts = raises
    ? usableRaiseParts(draft, userId, addressee, input)
    : usableParts(draft, userId, input);
  const groupId = 'groupId' in addressee ? addressee.groupId : undefined;
  const { alert = isEmergency && profileOf(state, userId)?.alertOnEmergency } = input.request;
  if (!alert) return { ...parts, alert: false };

  const reason = isEmergency
    ? checkAlert(state, userId, groupId)?.problem.detail
    : 'Only an emergency call carries one.';
  if (!reason) return { ...parts, alert: true };
  const warning = { code: 'alert-not-sent', detail: `The alert was dropped. ${reason}` };
  return { ...parts, alert: false, warnings: [...parts.warnings, warning] };
}
