import type { CallType, FlowName, Group, GroupStateType, Origin, Remainder, User } from '@mcptt/contracts';
import { Map as Table } from 'immutable';

/** A state in progress, from its raising to its end. */
export interface Episode {
  episodeId: string;
  /** Those who raised it and have not withdrawn, earliest first. Never empty. */
  initiators: [string, ...string[]];
  since: string;
}

export interface GroupActivity {
  affiliated: string[];
  callId: string | null;
  /** One slot: a group is never in peril and in emergency at once. */
  raised: (Episode & { type: GroupStateType }) | null;
  /** Its flows that members may still answer, oldest first. */
  flowIds: string[];
}

export interface UserActivity {
  memberOf: string[];
  affiliations: string[];
  selectedGroup: string | null;
  /** With the group on which it was raised. */
  emergency: (Episode & { groupId: string }) | null;
}

export interface LiveCall {
  id: string;
  groupId: string;
  type: CallType;
  established: boolean;
  originator: string;
  /** Those who hold a bearer: the participants, and the invited who have yet to answer. */
  members: string[];
  participants: string[];
  /** The flow whose acknowledgement lets a late entrant in. Null until members have been invited. */
  invitationId: string | null;
}

/** A flow that waits for bearer policy's verdict. */
export interface WaitingFlow extends Remainder {
  groupId: string;
  callId: string;
  deadline: string;
  origin: Omit<Origin, 'time'>;
}

/** A flow of which members have been told, and which takes their answers. */
export interface ToldFlow {
  flow: FlowName;
  groupId: string;
  /** The call that an acknowledgement joins, if the flow is an invitation. */
  invitesTo: string | null;
  acknowledge: boolean;
  awaiting: string[];
  declined: string[];
}

/** Call control's copy of a directory entry. A deleted one keeps its revision, so that nothing older revives it. */
export interface Replica<T> {
  revision: number;
  entry: T | null;
  /** Deleted in the directory, but kept here while its state lasts. */
  retained?: true;
}

export interface State {
  readonly profiles: Table<string, Replica<User>>;
  readonly definitions: Table<string, Replica<Group>>;
  readonly users: Table<string, UserActivity>;
  readonly groups: Table<string, GroupActivity>;
  readonly calls: Table<string, LiveCall>;
  readonly waiting: Table<string, WaitingFlow>;
  readonly flows: Table<string, ToldFlow>;
}

export const initialState: State = {
  profiles: Table(),
  definitions: Table(),
  users: Table(),
  groups: Table(),
  calls: Table(),
  waiting: Table(),
  flows: Table(),
};

const idleGroup: GroupActivity = { affiliated: [], callId: null, raised: null, flowIds: [] };
const idleUser: UserActivity = { memberOf: [], affiliations: [], selectedGroup: null, emergency: null };

export function groupOf(state: State, groupId: string): GroupActivity {
  return state.groups.get(groupId) ?? idleGroup;
}

export function userOf(state: State, userId: string): UserActivity {
  return state.users.get(userId) ?? idleUser;
}

export function profileOf(state: State, userId: string): User | null {
  return state.profiles.get(userId)?.entry ?? null;
}

export function definitionOf(state: State, groupId: string): Group | null {
  return state.definitions.get(groupId)?.entry ?? null;
}

export function callOn(state: State, groupId: string): LiveCall | undefined {
  return state.calls.get(groupOf(state, groupId).callId ?? '');
}

export function isMember(state: State, groupId: string, userId: string): boolean {
  return profileOf(state, userId) !== null && userOf(state, userId).memberOf.includes(groupId);
}

export function isAffiliated(state: State, groupId: string, userId: string): boolean {
  return userOf(state, userId).affiliations.includes(groupId);
}
