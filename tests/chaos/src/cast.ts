/** Who takes part in a run. The checks reason from this, not from the system's directory. */
import type { Permission } from '@mcptt/client';

export interface Team {
  id: string;
  /** A multicast group asks for no answers. */
  delivery: 'unicast' | 'multicast';
  imminentPerilTimeoutMs: number | null;
  /** Who answers its raises. Where people do, they overlook some. */
  answeredBy: 'people' | 'devices' | 'nobody';
}

export interface Person {
  id: string;
  /** A rover only leaves their group, and comes back. */
  role: 'driver' | 'medic' | 'chief' | 'trainee' | 'rover';
  groupIds: string[];
}

const id = (name: string): string => `sip:${name}@mcptt.local`;

export const teams: Team[] = (['nobody', 'people', 'nobody', 'devices', 'people', 'people'] as const).map(
  (answeredBy, index) => ({
    id: id(`group-${index}`),
    delivery: index === 0 ? 'multicast' : 'unicast',
    imminentPerilTimeoutMs: index === 1 ? 1_500 : null,
    answeredBy,
  }),
);

export const teamOf = (groupId: string | undefined): Team | undefined =>
  teams.find((team) => team.id === groupId);

/** Each chief is in the next group too, and every other group has a rover. */
export const people: Person[] = teams.flatMap(({ id: groupId }, index) =>
  (['driver', 'medic', 'chief', 'trainee', 'rover'] as const)
    .filter((role) => role !== 'rover' || index % 2 === 0)
    .map((role) => ({
      id: id(`${role}-${index}`),
      role,
      groupIds: role === 'chief' ? [groupId, id(`group-${(index + 1) % teams.length}`)] : [groupId],
    })),
);

/** These two only listen: one with the monitor's role, and the one member of every team's escalation group. */
export const monitorId = id('monitor');
export const standbyId = id('standby');

/** Two more groups only talk, each in one long call. Nobody raises there, for taking the floor would be an answer. */
export interface Speaker {
  id: string;
  role: 'talker' | 'visitor';
  groupId: string;
}

export const talkGroupIds = [id('talk-0'), id('talk-1')];

export const speakers: Speaker[] = talkGroupIds.flatMap((groupId, call) =>
  (['talker', 'talker', 'visitor'] as const).map((role, index) => ({
    id: id(`${role}-${call}-${index}`),
    role,
    groupId,
  })),
);

/** The radios that the simulated PCF is told of: the drivers' raise, and the rovers' come and go. */
export const devices = people
  .filter(({ role }) => role === 'driver' || role === 'rover')
  .map(({ id: userId }, index) => ({
    userId,
    device: { address: `198.51.100.${index + 1}`, supi: `imsi-00101${1e9 + index}` },
  }));

const raising: Permission[] = ['imminent-peril', 'emergency-group-call', 'emergency-private-call', 'alert'];
const cancelling: Permission[] = ['cancel-imminent-peril', 'cancel-group-emergency', 'cancel-alert'];
const permissions: Record<Person['role'], Permission[]> = {
  driver: raising,
  medic: raising,
  chief: [...raising, ...cancelling],
  trainee: [],
  rover: [],
};

export const holds = (userId: string, permission: Permission): boolean =>
  people.some((person) => person.id === userId && permissions[person.role].includes(permission));

export const directory = {
  users: [
    ...people.map(({ id, role }) => ({ id, permissions: permissions[role], answerTimeoutMs: 2_000 })),
    ...speakers.map(({ id }) => ({ id })),
    { id: standbyId },
  ],
  groups: [
    ...teams.map(({ id: groupId, delivery, imminentPerilTimeoutMs }) => ({
      id: groupId,
      members: people.filter(({ groupIds }) => groupIds.includes(groupId)).map(({ id }) => ({ userId: id })),
      delivery,
      imminentPerilTimeoutMs,
      hangTimeMs: 3_600_000,
      escalateAfterMs: 1_000,
      escalationGroup: id('reserve'),
    })),
    ...talkGroupIds.map((groupId) => ({
      id: groupId,
      members: speakers.filter((speaker) => speaker.groupId === groupId).map(({ id }) => ({ userId: id })),
      hangTimeMs: 3_600_000,
    })),
    { id: id('reserve'), members: [{ userId: standbyId }] },
  ],
};
