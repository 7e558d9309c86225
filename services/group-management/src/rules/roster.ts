/** What a roster means for the directory. It sets the columns that it has, for the users that it lists. */
import { isDeepStrictEqual } from 'node:util';
import { accept, Group, limits, User, type EntryKind, type Outcome, type Steps } from '@mcptt/contracts';
import { entryOf, spellingsOf, type Directory, type Listed } from './directory.js';
import { Faults } from './faults.js';
import { dedicatedGroupFields } from './references.js';

export interface RosterRow {
  row: number;
  id: string;
  fields: Partial<User>;
  /** Absent if the roster has no such column. */
  groups?: string[];
  /** The row ends before these columns. That may mean "none", or that the file was cut off. */
  lacks?: string[];
}

const endsEarly = 'is missing from the row. To take away what the user has, give it as an empty cell';
const newUser = User.parse({ id: '' });
const newGroup = Group.parse({ id: '' });

/** A spreadsheet's `Fireground` is the directory's `fireground`, unless that has both. */
class Spellings {
  /** The ids that the directory lacks, as the file first spelt them. */
  private readonly fresh = new Map<string, string>();

  constructor(
    private readonly directory: Directory,
    private readonly kind: EntryKind,
    private readonly faults: Faults,
  ) {}

  resolve(id: string, row: number, column: string): string {
    const [first, ...others] = spellingsOf(this.directory, this.kind, id);
    if (first === undefined) {
      const spelling = this.fresh.get(id.toLowerCase()) ?? id;
      this.fresh.set(id.toLowerCase(), spelling);
      return spelling;
    }
    if (others.length === 0) return first;
    if (first !== id && !others.includes(id))
      this.faults.add({ row, column, value: id, detail: `could be ${[first, ...others].join(' or ')}` });
    return id;
  }
}

export function* entriesOfRoster(directory: Directory, rows: RosterRow[]): Steps<Outcome<Listed[]>> {
  const faults = new Faults();
  const userIds = new Spellings(directory, 'user', faults);
  const groupIds = new Spellings(directory, 'group', faults);

  const users = new Map<string, { row: number; entry: User; lacks: string[] }>();
  /** By group, then by user: the row that puts them there. */
  const wanted = new Map<string, Map<string, number>>();
  for (const { row, id: written, fields, groups = [], lacks = [] } of rows) {
    const id = userIds.resolve(written, row, 'id');
    const earlier = users.get(id)?.row;
    if (earlier) faults.add({ row, column: 'id', value: written, detail: `is in row ${earlier} too` });
    const entry = { ...(entryOf(directory, 'user', id) ?? newUser), ...fields, id };
    for (const field of dedicatedGroupFields) entry[field] &&= groupIds.resolve(entry[field], row, field);
    users.set(id, { row, entry, lacks });
    const before = entryOf(directory, 'user', id) ?? newUser;
    const lost = lacks.find(
      (field) => !isDeepStrictEqual(Reflect.get(before, field), Reflect.get(entry, field)),
    );
    if (lost) faults.add({ row, column: lost, detail: endsEarly });
    for (const groupId of groups.map((name) => groupIds.resolve(name, row, 'groups')))
      wanted.set(groupId, (wanted.get(groupId) ?? new Map<string, number>()).set(id, row));
    yield;
  }

  const listed: Listed[] = [];
  for (const { row, entry } of users.values()) {
    for (const column of dedicatedGroupFields) {
      const value = entry[column];
      if (value && !wanted.has(value) && !directory.group.has(value))
        faults.add({ row, column, value, detail: 'is no group of the directory or of this roster' });
    }
    listed.push({ kind: 'user', entry });
    yield;
  }

  for (const id of rows[0]?.groups ? new Set([...wanted.keys(), ...directory.group.keys()]) : []) {
    const group = entryOf(directory, 'group', id) ?? { ...newGroup, id };
    const joining = new Map(wanted.get(id));
    for (const { row, lacks } of group.members.flatMap(({ userId }) => users.get(userId) ?? []))
      if (lacks.includes('groups')) faults.add({ row, column: 'groups', detail: endsEarly });
    const members = group.members.filter(({ userId }) => joining.delete(userId) || !users.has(userId));
    for (const [userId, row] of joining) {
      if (members.push({ userId, required: false, receiveOnly: false }) === limits.groupMembers + 1)
        faults.add({
          row,
          column: 'groups',
          value: id,
          detail: `would have more than ${limits.groupMembers} members`,
        });
    }
    if (wanted.has(id) || members.length < group.members.length)
      listed.push({ kind: 'group', entry: { ...group, members } });
    yield;
  }
  return faults.refusal() ?? accept(listed);
}
