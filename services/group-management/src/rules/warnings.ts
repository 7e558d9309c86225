/** What is allowed in the directory, but would keep an emergency from working as its administrator expects. */
import { defaultAckTimeoutMs, defaultEscalateAfterMs, memberIds, priorityRights } from '@mcptt/contracts';
import type { EntryKind, Group, Permission, Steps, User, Warning } from '@mcptt/contracts';
import { entriesOf, entryOf, spellingsOf, type Directory, type Listed } from './directory.js';
import { dedicatedGroupFields } from './references.js';

const mostWarnings = 100;

/** Entries never change, so each group's members are indexed once. */
const memberSets = new WeakMap<Group, Set<string>>();

function hasMember(group: Group, userId: string): boolean {
  const members = memberSets.get(group) ?? new Set(memberIds(group));
  memberSets.set(group, members);
  return members.has(userId);
}

/** The findings that bear on any of these entries. */
export function warningsFor(directory: Directory, entries: { kind: EntryKind; id: string }[]): Warning[] {
  const idsOf = (kind: EntryKind): Set<string> =>
    new Set(entries.filter((entry) => entry.kind === kind).map((entry) => entry.id));
  const [userIds, groupIds] = [idsOf('user'), idsOf('group')];
  const users = [...userIds].flatMap((id) => entryOf(directory, 'user', id) ?? []);
  const dedicating = (groupIds.size > 0 ? entriesOf(directory, 'user') : []).filter(
    (user) => dedicatedGroupFields.some((field) => groupIds.has(user[field] ?? '')) && !userIds.has(user.id),
  );

  const warnings = [
    ...entries.flatMap(({ kind, id }) => [...aboutSpelling(directory, kind, id)]),
    ...users.flatMap((user) => [...aboutDedicatedGroups(directory, user), ...aboutProfile(user)]),
    ...dedicating.flatMap((user) => [...aboutDedicatedGroups(directory, user, groupIds)]),
  ];
  for (const group of entriesOf(directory, 'group')) {
    warnings.push(...aboutEscalation(directory, group, groupIds));
    if (groupIds.has(group.id)) warnings.push(...aboutConditions(group));
    else if (!users.some((user) => hasMember(group, user.id))) continue;
    warnings.push(...aboutCancelling(directory, group));
  }
  return warnings.slice(0, mostWarnings);
}

/** The same for an import, which may list the whole directory. */
export function* warningsForMany(directory: Directory, listed: Listed[]): Steps<Warning[]> {
  const warnings: Warning[] = [];
  const ids = new Set<string>();
  const spellings: Warning[] = [];
  for (const { kind, entry } of listed) {
    ids.add(entry.id);
    if (spellings.length < mostWarnings) spellings.push(...aboutSpelling(directory, kind, entry.id));
    yield;
  }
  for (const { entry: user } of directory.user.values()) {
    if (warnings.length >= mostWarnings) break;
    if (ids.has(user.id)) warnings.push(...aboutDedicatedGroups(directory, user), ...aboutProfile(user));
    else warnings.push(...aboutDedicatedGroups(directory, user, ids));
    yield;
  }
  for (const { entry: group } of directory.group.values()) {
    if (warnings.length >= mostWarnings) break;
    warnings.push(...aboutEscalation(directory, group, ids));
    if (ids.has(group.id) || group.members.some(({ userId }) => ids.has(userId)))
      warnings.push(...aboutConditions(group), ...aboutCancelling(directory, group));
    yield;
  }
  return [...warnings, ...spellings].slice(0, mostWarnings);
}

/** A state raised, or a right given, under the one id is not the other's. */
function* aboutSpelling(directory: Directory, kind: EntryKind, id: string): Iterable<Warning> {
  const twin = spellingsOf(directory, kind, id).find((other) => other !== id);
  if (!twin || !directory[kind].has(id)) return;
  const detail = `${id} differs only in letter case from the ${kind.replace('-', ' ')} ${twin}. They are separate entries, but easily taken for one.`;
  yield { code: 'differs-only-in-case', detail };
}

function* aboutDedicatedGroups(directory: Directory, user: User, among?: Set<string>): Iterable<Warning> {
  for (const { name, dedicatedGroup: field, consent } of Object.values(priorityRights)) {
    const group = entryOf(directory, 'group', user[field] ?? '');
    if (!group || among?.has(group.id) === false) continue;
    const effect = `${group.id} is the ${field} of ${user.id}, whose ${name} calls would be refused`;
    if (!hasMember(group, user.id))
      yield { code: 'not-a-member-of-dedicated-group', detail: `${effect}: they are not a member.` };
    if (!group[consent])
      yield { code: 'dedicated-group-disallows', detail: `${effect}: ${consent} is false.` };
  }
  const group = entryOf(directory, 'group', user.emergencyGroup ?? '');
  if (group && among?.has(group.id) !== false && user.permissions.includes('alert') && !group.allowAlert) {
    const detail = `${group.id} is the emergencyGroup of ${user.id}, whose alerts would be refused: allowAlert is false.`;
    yield { code: 'dedicated-group-disallows', detail };
  }
}

function* aboutProfile(user: User): Iterable<Warning> {
  const needs = [
    ...Object.values(priorityRights).map(
      ({ dedicatedGroup, permission }) => [dedicatedGroup, permission] as const,
    ),
    ['alertOnEmergency', 'alert'] as const,
  ];
  for (const [field, permission] of needs) {
    if (!user[field] || user.permissions.includes(permission)) continue;
    yield {
      code: 'permission-missing',
      detail: `${user.id} has ${field} set, but lacks the permission ${permission}.`,
    };
  }
}

/** Whoever raised it can always withdraw it, but may be in no state to. */
function* aboutCancelling(directory: Directory, group: Group): Iterable<Warning> {
  const anyoneHolds = (permission: Permission): boolean =>
    group.members.some(({ userId }) => entryOf(directory, 'user', userId)?.permissions.includes(permission));
  const alerts = {
    name: 'alert',
    permission: 'alert',
    cancelPermission: 'cancel-alert',
    consent: 'allowAlert',
  } as const;

  for (const rights of [...Object.values(priorityRights), alerts]) {
    const { name, permission, cancelPermission, consent } = rights;
    const lapses = 'timeout' in rights && group[rights.timeout] !== null;
    if (!group[consent] || lapses || anyoneHolds(cancelPermission) || !anyoneHolds(permission)) continue;
    const detail = `No member of ${group.id} holds ${cancelPermission}, so an ${name} there depends on whoever raised it to end it.`;
    yield { code: 'nobody-can-cancel', detail };
  }
}

/** Rule 19. A group that leaves escalation as it comes has asked for nothing, and so is not warned. */
function* aboutEscalation(directory: Directory, group: Group, among: Set<string>): Iterable<Warning> {
  const { id, escalateAfterMs, escalationGroup } = group;
  const target = entryOf(directory, 'group', escalationGroup ?? '');
  if (target?.members.length === 0 && (among.has(id) || among.has(target.id))) {
    const detail = `${target.id} is the escalationGroup of ${id}, but has no members: only monitors would hear of an unanswered raise.`;
    yield { code: 'escalation-reaches-nobody', detail };
  }
  const isAskedFor = target !== undefined || ![null, defaultEscalateAfterMs].includes(escalateAfterMs);
  if (!isAskedFor || !among.has(id)) return;

  const ignored = (why: string): Warning => ({ code: 'escalation-ignored', detail: `${id} ${why}.` });
  if (escalateAfterMs === null) {
    yield ignored('has an escalationGroup, but its escalateAfterMs is null, so nothing is escalated');
  } else if (group.delivery === 'multicast') {
    yield ignored('is multicast, so its calls ask for no answers and are not escalated');
  } else {
    for (const { name, consent, timeout } of Object.values(priorityRights)) {
      if (group[consent] && (group[timeout] ?? Infinity) <= escalateAfterMs)
        yield ignored(`ends an ${name} by its ${timeout} before escalateAfterMs has passed`);
    }
  }
}

function* aboutConditions({ id, members, minimumToStart, ackTimeoutMs, delivery }: Group): Iterable<Warning> {
  if (minimumToStart === 0 && !members.some((member) => member.required)) return;
  if (delivery === 'multicast') {
    yield {
      code: 'conditions-ignored',
      detail: `${id} is multicast, so its calls wait for no member's answer.`,
    };
    return;
  }
  if (minimumToStart >= Math.max(members.length, 1)) {
    const detail = `${id} has too few members for its minimumToStart: its ordinary calls fail, and the others are confirmed late.`;
    yield { code: 'conditions-unreachable', detail };
  }
  if (ackTimeoutMs === null) {
    yield {
      code: 'no-ack-timeout',
      detail: `${id} has no ackTimeoutMs, so its calls wait ${defaultAckTimeoutMs} ms for answers.`,
    };
  }
}
