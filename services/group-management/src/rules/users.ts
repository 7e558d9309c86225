import { isDeepStrictEqual } from 'node:util';
import { refuse, type Origin, type User } from '@mcptt/contracts';
import type { Directory } from './directory.js';
import { dedicatedGroupFields, groupSaved } from './groups.js';
import { refused, written, type Decision } from './write.js';

export function putUser(directory: Directory, origin: Origin, user: User): Decision<User> {
  for (const field of dedicatedGroupFields) {
    const groupId = user[field];
    if (groupId && !directory.groups.has(groupId)) {
      return refused(refuse('invalid-request', `${field}: there is no group ${groupId}`, field));
    }
  }

  const { id } = user;
  const before = directory.users.get(id)?.entry;
  const saved = { type: 'mcptt.user.saved.v1', subject: id, ...origin, data: { userId: id, user } } as const;
  const facts = isDeepStrictEqual(before, user) ? [] : [saved];
  return written(facts, { entry: user, created: !before, touched: [{ kind: 'user', id }] });
}

/** The user leaves every group in the same commit, so that no group ever names an unknown member. */
export function deleteUser(directory: Directory, origin: Origin, id: string): Decision<User> {
  const entry = directory.users.get(id)?.entry;
  if (!entry) return refused(refuse('not-found', `There is no user ${id}.`));

  const groups = [...directory.groups.values()]
    .filter(({ entry: group }) => group.members.some((member) => member.userId === id))
    .map(({ entry: group }) => ({
      ...group,
      members: group.members.filter((member) => member.userId !== id),
    }));
  const deleted = { type: 'mcptt.user.deleted.v1', subject: id, ...origin, data: { userId: id } } as const;
  return written([...groups.map((group) => groupSaved(origin, group)), deleted], {
    entry,
    created: false,
    touched: [{ kind: 'user', id }, ...groups.map((group) => ({ kind: 'group', id: group.id }) as const)],
  });
}
