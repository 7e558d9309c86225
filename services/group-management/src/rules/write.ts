/** Saving and deleting the directory's entries. */
import { isDeepStrictEqual } from 'node:util';
import { accept, refuse } from '@mcptt/contracts';
import type { DirectoryFact, Entries, EntryKind, Origin, Outcome, Refusal } from '@mcptt/contracts';
import { entriesOf, entryOf, type Directory } from './directory.js';
import { checkReferences, dedicatedGroupFields } from './references.js';

export interface Write<T> {
  entry: T;
  created: boolean;
  facts: DirectoryFact[];
}

export const saved: { [Kind in EntryKind]: (origin: Origin, entry: Entries[Kind]) => DirectoryFact } = {
  user: (origin, user) => ({
    type: 'mcptt.user.saved.v1',
    subject: user.id,
    ...origin,
    data: { userId: user.id, user },
  }),
  group: (origin, group) => ({
    type: 'mcptt.group.saved.v1',
    subject: group.id,
    ...origin,
    data: { groupId: group.id, group },
  }),
  'functional-alias': (origin, definition) => ({
    type: 'mcptt.functional-alias.saved.v1',
    subject: definition.id,
    ...origin,
    data: { functionalAlias: definition.id, definition },
  }),
};

export const deleted: Record<EntryKind, (origin: Origin, id: string) => DirectoryFact> = {
  user: (origin, id) => ({ type: 'mcptt.user.deleted.v1', subject: id, ...origin, data: { userId: id } }),
  group: (origin, id) => ({ type: 'mcptt.group.deleted.v1', subject: id, ...origin, data: { groupId: id } }),
  'functional-alias': (origin, id) => ({
    type: 'mcptt.functional-alias.deleted.v1',
    subject: id,
    ...origin,
    data: { functionalAlias: id },
  }),
};

export function notFound(kind: EntryKind, id: string): Refusal {
  return refuse('not-found', `There is no ${kind.replace('-', ' ')} ${id}.`);
}

export function putEntry<Kind extends EntryKind>(
  directory: Directory,
  origin: Origin,
  kind: Kind,
  entry: Entries[Kind],
): Outcome<Write<Entries[Kind]>> {
  const refusal = checkReferences[kind](directory, entry);
  if (refusal) return refusal;
  const before = entryOf(directory, kind, entry.id);
  return accept({
    entry,
    created: !before,
    facts: isDeepStrictEqual(before, entry) ? [] : [saved[kind](origin, entry)],
  });
}

/** `stateInProgress` is call control's word on whether a group has an emergency, a peril or an alert. */
export function deleteEntry<Kind extends EntryKind>(
  directory: Directory,
  origin: Origin,
  { kind, id, stateInProgress }: { kind: Kind; id: string; stateInProgress: boolean },
): Outcome<Write<Entries[Kind]>> {
  const entry = entryOf(directory, kind, id);
  if (!entry) return notFound(kind, id);
  const done = (...facts: DirectoryFact[]): Outcome<Write<Entries[Kind]>> =>
    accept({ entry, created: false, facts });

  if (kind === 'user') return done(...withoutUser(directory, origin, id), deleted.user(origin, id));
  if (kind === 'functional-alias') return done(deleted[kind](origin, id));

  // Rule 17.
  if (stateInProgress)
    return refuse(
      'conflict',
      `${id} has an emergency, imminent peril or alert in progress: cancel it first.`,
    );
  // Falling back to the selected group would quietly send this user's emergencies elsewhere.
  for (const user of entriesOf(directory, 'user')) {
    const field = dedicatedGroupFields.find((name) => user[name] === id);
    if (field) return refuse('conflict', `${id} is the ${field} of ${user.id}: change that first.`);
  }
  const escalating = entriesOf(directory, 'group').find((group) => group.escalationGroup === id);
  if (escalating)
    return refuse('conflict', `${id} is the escalationGroup of ${escalating.id}: change that first.`);
  return done(deleted.group(origin, id));
}

/** The user leaves every group and alias in the same commit, so that none ever names an unknown user. */
function withoutUser(directory: Directory, origin: Origin, id: string): DirectoryFact[] {
  const groups = entriesOf(directory, 'group')
    .filter((group) => group.members.some((member) => member.userId === id))
    .map((group) =>
      saved.group(origin, { ...group, members: group.members.filter((member) => member.userId !== id) }),
    );
  const aliases = entriesOf(directory, 'functional-alias')
    .filter((alias) => alias.authorizedUsers.includes(id))
    .map((alias) =>
      saved['functional-alias'](origin, {
        ...alias,
        authorizedUsers: alias.authorizedUsers.filter((userId) => userId !== id),
      }),
    );
  return [...groups, ...aliases];
}
