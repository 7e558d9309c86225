/** Rule 17: directory changes apply at once to live calls. They never end a state or rewrite its initiators. */
import { bearerPolicyId, memberIds, type FunctionalAlias, type Group, type User } from '@mcptt/contracts';
import { difference } from '../../state/lists.js';
import { isDeleted, revokedUntil } from '../../state/revocations.js';
import { definitionOf, groupOf, isAffiliated, isMember, userOf } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { endAffiliations } from '../steps/affiliating.js';
import { enterLate } from '../steps/joining.js';
import { release } from '../steps/leaving.js';
import { endActivation } from './functional-alias.js';

export function applyUser(
  draft: Draft,
  userId: string,
  revision: number,
  user: User | null,
  { changedAt = draft.origin.time, neverMade }: { changedAt?: string; neverMade?: true } = {},
): void {
  if (revision <= (draft.state.profiles.get(userId)?.revision ?? 0)) {
    // A deletion that the broker lost may come after the user was made again. It still ends the old tokens.
    if (!user && !neverMade && Date.parse(changedAt) > revokedUntil(draft.state, userId))
      draft.emit('mcptt.user.revoked.v1', userId, { userId, until: changedAt });
    return;
  }
  if (!user) {
    const { memberOf, aliases, privateCallIds } = userOf(draft.state, userId);
    for (const groupId of memberOf) endAffiliations(draft, groupId, [userId], 'removed-from-group');
    for (const functionalAlias of aliases)
      endActivation(draft, { functionalAlias, userId, cause: 'directory-changed' });
    for (const callId of privateCallIds) release(draft, callId, { cause: 'user-deleted' });
  }
  const revokes = !user || isDeleted(draft.state, userId);
  draft.emit('mcptt.directory.user-applied.v1', userId, {
    userId,
    revision,
    user,
    ...(neverMade && !isDeleted(draft.state, userId) ? { neverMade } : revokes && { changedAt }),
  });
  // Over Kafka a group may arrive before its member does.
  for (const groupId of userOf(draft.state, userId).memberOf) affiliateByMembership(draft, groupId, [userId]);
}

export function applyGroup(draft: Draft, groupId: string, revision: number, group: Group | null): void {
  if (revision <= (draft.state.definitions.get(groupId)?.revision ?? 0)) return;

  // Group management refuses to delete a group with a state in progress, but one can be raised while the
  // deletion is on its way here. Nothing clears silently, so the group then lasts as long as that state.
  if (!group && groupOf(draft.state, groupId).raised) {
    draft.emit('mcptt.directory.group-retained.v1', groupId, { groupId, revision });
  } else {
    redefine(draft, groupId, revision, group);
  }
}

/** Under a lower limit, the earliest holders keep the alias. */
export function applyAlias(
  draft: Draft,
  functionalAlias: string,
  revision: number,
  definition: FunctionalAlias | null,
): void {
  if (revision <= (draft.state.aliases.get(functionalAlias)?.revision ?? 0)) return;
  const holders = draft.state.holders.get(functionalAlias) ?? [];
  const authorised = new Set(definition?.authorizedUsers);
  const staying = holders
    .filter((userId) => authorised.has(userId))
    .slice(0, definition?.maxActivations ?? Infinity);
  for (const userId of difference(holders, staying))
    endActivation(draft, { functionalAlias, userId, cause: 'directory-changed' });
  draft.emit('mcptt.directory.functional-alias-applied.v1', functionalAlias, {
    functionalAlias,
    revision,
    definition,
  });
}

/** A lower limit ends no call: it holds for those that start from now on. */
export function applyCapacity(draft: Draft, revision: number, maxBearers: number | null): void {
  if (revision <= (draft.state.capacity.get(bearerPolicyId)?.revision ?? 0)) return;
  draft.emit('mcptt.directory.capacity-applied.v1', bearerPolicyId, { revision, maxBearers });
}

export function dissolveIfDeleted(draft: Draft, groupId: string): void {
  const replica = draft.state.definitions.get(groupId);
  if (replica?.retained && !groupOf(draft.state, groupId).raised)
    redefine(draft, groupId, replica.revision, null);
}

function redefine(draft: Draft, groupId: string, revision: number, group: Group | null): void {
  const { callId } = groupOf(draft.state, groupId);
  if (!group && callId) release(draft, callId, { cause: 'group-deleted' });
  const removed = difference(memberIds(definitionOf(draft.state, groupId)), memberIds(group));
  endAffiliations(draft, groupId, removed, 'removed-from-group');
  draft.emit('mcptt.directory.group-applied.v1', groupId, { groupId, revision, group });
  affiliateByMembership(draft, groupId, memberIds(group));
}

/** Even past their `maxAffiliations`: it is the administrator who wants it. */
function affiliateByMembership(draft: Draft, groupId: string, candidates: string[]): void {
  const { state } = draft;
  if (!definitionOf(state, groupId)?.autoAffiliate) return;
  const userIds = candidates.filter(
    (userId) => isMember(state, groupId, userId) && !isAffiliated(state, groupId, userId),
  );
  if (userIds.length > 0) draft.emit('mcptt.affiliations.added.v1', groupId, { groupId, userIds });
  for (const userId of userIds) enterLate(draft, groupId, userId);
}
