import { accept, type By, type LeaveCause, type Membership, type Outcome } from '@mcptt/contracts';
import { callOn, isAffiliated, userOf } from '../state/state.js';
import { checkMember, checkSelfOrAdmin } from './checks.js';
import type { Draft } from './draft.js';
import { requestBearers } from './flow.js';
import { dismiss } from './participation.js';

export function affiliate(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (isAffiliated(draft.state, groupId, userId)) return accept(null);

  draft.emit('mcptt.affiliation.added.v1', groupId, { groupId, userId, implicit: false });

  // Late entry: a newly affiliated member is invited into the running call (TS 24.379 10.1.1.4.6).
  const call = callOn(draft.state, groupId);
  if (call) {
    draft.emit('mcptt.call.late-entry.v1', groupId, { groupId, callId: call.id, userId });
    requestBearers(draft, groupId, { admit: [userId] });
  }
  return accept(null);
}

export function deaffiliate(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  endAffiliation(draft, groupId, userId, 'deaffiliated');
  return accept(null);
}

export function endAffiliation(draft: Draft, groupId: string, userId: string, cause: LeaveCause): void {
  if (!isAffiliated(draft.state, groupId, userId)) return;
  dismiss(draft, groupId, userId, cause);
  draft.emit('mcptt.affiliation.removed.v1', groupId, { groupId, userId, cause });
}

export function selectGroup(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (userOf(draft.state, userId).selectedGroup !== groupId) {
    draft.emit('mcptt.user.group-selected.v1', userId, { userId, groupId });
  }
  return accept(null);
}
