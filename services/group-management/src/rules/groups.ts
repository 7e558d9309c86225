import { isDeepStrictEqual } from 'node:util';
import { refuse, type DirectoryFact, type Group, type Origin } from '@mcptt/contracts';
import type { Directory } from './directory.js';
import { refused, written, type Decision } from './write.js';

/** Each priority has a dedicated group of its own (R-5.7.2.2.1-009). */
export const dedicatedGroupFields = ['emergencyGroup', 'imminentPerilGroup'] as const;

export function groupSaved(origin: Origin, group: Group): DirectoryFact {
  return { type: 'mcptt.group.saved.v1', subject: group.id, ...origin, data: { groupId: group.id, group } };
}

export function putGroup(directory: Directory, origin: Origin, group: Group): Decision<Group> {
  const seen = new Set<string>();
  for (const [index, { userId }] of group.members.entries()) {
    const field = `members.${index}.userId`;
    if (!directory.users.has(userId))
      return refused(refuse('invalid-request', `${field}: there is no user ${userId}`, field));
    if (seen.has(userId))
      return refused(refuse('invalid-request', `${field}: ${userId} is listed twice`, field));
    seen.add(userId);
  }

  const before = directory.groups.get(group.id)?.entry;
  const facts = isDeepStrictEqual(before, group) ? [] : [groupSaved(origin, group)];
  return written(facts, { entry: group, created: !before, touched: [{ kind: 'group', id: group.id }] });
}

export interface Deletion {
  id: string;
  /** Call control's word on whether an emergency or a peril is in progress. */
  stateInProgress: boolean;
}

export function deleteGroup(
  directory: Directory,
  origin: Origin,
  { id, stateInProgress }: Deletion,
): Decision<Group> {
  const entry = directory.groups.get(id)?.entry;
  if (!entry) return refused(refuse('not-found', `There is no group ${id}.`));
  // Rule 17.
  if (stateInProgress)
    return refused(
      refuse('conflict', `${id} has an emergency or imminent peril in progress: cancel it first.`),
    );

  // Falling back to the selected group would quietly send this user's emergencies elsewhere.
  for (const { entry: user } of directory.users.values()) {
    const field = dedicatedGroupFields.find((name) => user[name] === id);
    if (field) return refused(refuse('conflict', `${id} is the ${field} of ${user.id}: change that first.`));
  }

  const deleted = { type: 'mcptt.group.deleted.v1', subject: id, ...origin, data: { groupId: id } } as const;
  return written([deleted], { entry, created: false, touched: [{ kind: 'group', id }] });
}
