import { positionOf, type DirectoryFact, type Group, type Stored, type User } from '@mcptt/contracts';
import { Map as Table } from 'immutable';

/** An entry, and the log position of the event that made it so. */
export interface Versioned<T> {
  entry: T;
  revision: number;
}

export interface Directory {
  readonly users: Table<string, Versioned<User>>;
  readonly groups: Table<string, Versioned<Group>>;
}

export const emptyDirectory: Directory = { users: Table(), groups: Table() };

export function evolve(directory: Directory, event: DirectoryFact & Pick<Stored, 'sequence'>): Directory {
  const { users, groups } = directory;
  const revision = positionOf(event);
  const { type, data } = event;
  switch (type) {
    case 'mcptt.user.saved.v1':
      return { groups, users: users.set(data.userId, { entry: data.user, revision }) };
    case 'mcptt.user.deleted.v1':
      return { groups, users: users.delete(data.userId) };
    case 'mcptt.group.saved.v1':
      return { users, groups: groups.set(data.groupId, { entry: data.group, revision }) };
    case 'mcptt.group.deleted.v1':
      return { users, groups: groups.delete(data.groupId) };
    default:
      return directory;
  }
}
