/** Rule 17: directory changes apply at once to live calls. They never end a state or rewrite its initiators. */
import { memberIds, type Group, type User } from '@mcptt/contracts';
import { difference } from '../state/lists.js';
import { definitionOf, groupOf, userOf } from '../state/state.js';
import { endAffiliation } from './affiliation.js';
import type { Draft } from './draft.js';
import { release } from './participation.js';

export function applyUser(draft: Draft, userId: string, revision: number, user: User | null): void {
  if (revision <= (draft.state.profiles.get(userId)?.revision ?? 0)) return;
  if (!user) for (const groupId of userOf(draft.state, userId).memberOf) removeMember(draft, groupId, userId);
  draft.emit('mcptt.directory.user-applied.v1', userId, { userId, revision, user });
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

export function dissolveIfDeleted(draft: Draft, groupId: string): void {
  const replica = draft.state.definitions.get(groupId);
  if (replica?.retained && !groupOf(draft.state, groupId).raised)
    redefine(draft, groupId, replica.revision, null);
}

function redefine(draft: Draft, groupId: string, revision: number, group: Group | null): void {
  if (!group) release(draft, groupId, 'group-deleted');
  const removed = difference(memberIds(definitionOf(draft.state, groupId)), memberIds(group));
  for (const userId of removed) removeMember(draft, groupId, userId);
  draft.emit('mcptt.directory.group-applied.v1', groupId, { groupId, revision, group });
}

function removeMember(draft: Draft, groupId: string, userId: string): void {
  endAffiliation(draft, groupId, userId, 'removed-from-group');
  if (userOf(draft.state, userId).selectedGroup === groupId) {
    draft.emit('mcptt.user.group-selected.v1', userId, { userId, groupId: null });
  }
}
