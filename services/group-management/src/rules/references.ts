/** No entry may name one that does not exist. */
import { priorityRights, refuse } from '@mcptt/contracts';
import type { Entries, EntryKind, FunctionalAlias, Group, Refusal, User } from '@mcptt/contracts';
import type { Directory } from './directory.js';

/** Each priority has a dedicated group of its own (R-5.7.2.2.1-009). */
export const dedicatedGroupFields = Object.values(priorityRights).map((rights) => rights.dedicatedGroup);

function invalid(field: string, detail: string): Refusal {
  return refuse('invalid-request', `${field}: ${detail}`, field);
}

function checkUser(directory: Directory, user: User): Refusal | undefined {
  for (const field of dedicatedGroupFields) {
    const groupId = user[field];
    if (groupId && !directory.group.has(groupId)) return invalid(field, `there is no group ${groupId}`);
  }
  return undefined;
}

function checkGroup(directory: Directory, group: Group): Refusal | undefined {
  const seen = new Set<string>();
  for (const [index, { userId }] of group.members.entries()) {
    if (!directory.user.has(userId)) return invalid(`members.${index}.userId`, `there is no user ${userId}`);
    if (seen.has(userId)) return invalid(`members.${index}.userId`, `${userId} is listed twice`);
    seen.add(userId);
  }
  const { id, escalationGroup } = group;
  if (escalationGroup === id) return invalid('escalationGroup', `must be another group than ${id} itself`);
  if (escalationGroup && !directory.group.has(escalationGroup))
    return invalid('escalationGroup', `there is no group ${escalationGroup}`);
  return undefined;
}

function checkAlias(directory: Directory, { authorizedUsers }: FunctionalAlias): Refusal | undefined {
  const unknown = authorizedUsers.find((userId) => !directory.user.has(userId));
  if (!unknown) return undefined;
  return invalid(`authorizedUsers.${authorizedUsers.indexOf(unknown)}`, `there is no user ${unknown}`);
}

export const checkReferences: {
  [Kind in EntryKind]: (directory: Directory, entry: Entries[Kind]) => Refusal | undefined;
} = { user: checkUser, group: checkGroup, 'functional-alias': checkAlias };
