import { accept, checkSelfOrAdmin, refuse, stepOf } from '@mcptt/contracts';
import type { By, FlowName, LeaveCause, Membership, Outcome } from '@mcptt/contracts';
import { callOn, groupOf, isAffiliated, placeOf, profileOf, userOf, type State } from '../state/state.js';
import { checkMember } from './checks.js';
import type { Draft } from './draft.js';
import { dismiss } from './leaving.js';
import { makeRoom, obstacleToJoining, turnAway } from './participation.js';
import { proceedIfAnswered } from './proceed.js';

/** N2 (TS 24.379 9.2.2.2.12). */
function isAtLimit(state: State, userId: string): boolean {
  return userOf(state, userId).affiliations.length >= (profileOf(state, userId)?.maxAffiliations ?? Infinity);
}

export function affiliate(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (isAffiliated(draft.state, groupId, userId)) return accept(null);
  if (isAtLimit(draft.state, userId)) {
    return refuse('conflict', `${userId} has as many affiliations as their maxAffiliations allows.`);
  }

  draft.emit('mcptt.affiliation.added.v1', groupId, { groupId, userId, implicit: false });
  enterLate(draft, groupId, userId);
  return accept(null);
}

/** Rule 3: a priority call or an alert affiliates its user, even past their limit. Tells whether it had to. */
export function affiliateImplicitly(draft: Draft, flow: FlowName, groupId: string, userId: string): boolean {
  if (isAffiliated(draft.state, groupId, userId)) return false;
  const overLimit = isAtLimit(draft.state, userId) || undefined;
  const added = { ...stepOf(flow, 'affiliated'), groupId, userId, implicit: true, overLimit };
  draft.emit('mcptt.affiliation.added.v1', groupId, added);
  return true;
}

/** A newly affiliated member is invited into the running call (TS 24.379 10.1.1.4.6). */
export function enterLate(draft: Draft, groupId: string, userId: string): void {
  const call = callOn(draft.state, groupId);
  if (!call) return;
  const obstacle = obstacleToJoining(draft.state, call, userId);
  if (obstacle) return turnAway(draft, call, userId, obstacle);
  draft.emitAt(placeOf(call), 'mcptt.call.late-entry.v1', { userId });
  makeRoom(draft, call, userId);
}

export function deaffiliate(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  endAffiliations(draft, groupId, [userId], 'deaffiliated');
  return accept(null);
}

export function endAffiliations(draft: Draft, groupId: string, named: string[], cause: LeaveCause): void {
  const userIds = named.filter((userId) => isAffiliated(draft.state, groupId, userId));
  const [userId] = userIds;
  if (!userId) return;
  const callId = groupOf(draft.state, groupId).callId ?? '';
  dismiss(draft, callId, userIds, { cause });
  if (userIds.length === 1) draft.emit('mcptt.affiliation.removed.v1', groupId, { groupId, userId, cause });
  else draft.emit('mcptt.affiliations.removed.v1', groupId, { groupId, userIds, cause });
  proceedIfAnswered(draft, callId);
}

export function selectGroup(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (userOf(draft.state, userId).selectedGroup !== groupId) {
    draft.emit('mcptt.user.group-selected.v1', userId, { userId, groupId });
  }
  return accept(null);
}
