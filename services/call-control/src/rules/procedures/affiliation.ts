/** A member's affiliation to a group, and their choice of one (TS 24.379 9.2). */
import { accept, checkSelfOrAdmin, refuse, type By, type Membership, type Outcome } from '@mcptt/contracts';
import { definitionOf, isAffiliated, userOf } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { endAffiliations, isAtLimit } from '../steps/affiliating.js';
import { checkMember } from '../steps/checks.js';
import { enterLate } from '../steps/joining.js';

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

export function deaffiliate(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (definitionOf(draft.state, groupId)?.autoAffiliate)
    return refuse(
      'conflict',
      `${groupId} has autoAffiliate: its members are affiliated for as long as they are members.`,
    );
  endAffiliations(draft, groupId, [userId], 'deaffiliated');
  return accept(null);
}

export function selectGroup(draft: Draft, { caller, groupId, userId }: By<Membership>): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId) ?? checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (userOf(draft.state, userId).selectedGroup !== groupId) {
    draft.emit('mcptt.user.group-selected.v1', userId, { userId, groupId });
  }
  return accept(null);
}
