import { positionOf, withGroupDefaults } from '@mcptt/contracts';
import type { DirectoryFact, Entries, EntryKind, Stored } from '@mcptt/contracts';
import { Map as Table } from 'immutable';

/** An entry, and the log position of the event that made it so. */
export interface Versioned<T> {
  entry: T;
  revision: number;
}

export type Directory = { readonly [Kind in EntryKind]: Table<string, Versioned<Entries[Kind]>> };

/** An entry of a file, with its kind. */
export type Listed<Kind extends EntryKind = EntryKind> = {
  [K in Kind]: { kind: K; entry: Entries[K] };
}[Kind];

export const emptyDirectory: Directory = { user: Table(), group: Table(), 'functional-alias': Table() };

export function entryOf<Kind extends EntryKind>(
  directory: Directory,
  kind: Kind,
  id: string,
): Entries[Kind] | undefined {
  return directory[kind].get(id)?.entry;
}

export function entriesOf<Kind extends EntryKind>(directory: Directory, kind: Kind): Entries[Kind][] {
  return Array.from(directory[kind].values(), ({ entry }) => entry);
}

export function evolve(directory: Directory, event: DirectoryFact & Pick<Stored, 'sequence'>): Directory {
  const { type, subject, data } = event;
  const save = <Kind extends EntryKind>(kind: Kind, entry: Entries[Kind]): Directory => ({
    ...directory,
    [kind]: directory[kind].set(subject, { entry, revision: positionOf(event) }),
  });
  const remove = (kind: EntryKind): Directory => ({ ...directory, [kind]: directory[kind].delete(subject) });

  switch (type) {
    case 'mcptt.user.saved.v1':
      return save('user', data.user);
    case 'mcptt.user.deleted.v1':
      return remove('user');
    case 'mcptt.group.saved.v1':
      return save('group', withGroupDefaults(data.group));
    case 'mcptt.group.deleted.v1':
      return remove('group');
    case 'mcptt.functional-alias.saved.v1':
      return save('functional-alias', data.definition);
    case 'mcptt.functional-alias.deleted.v1':
      return remove('functional-alias');
    default:
      return directory;
  }
}
