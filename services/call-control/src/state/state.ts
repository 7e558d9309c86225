import type {
  Alert,
  CallType,
  Codec,
  MediaOutcome,
  OpenOffNetwork,
  Conditions,
  FlowName,
  FunctionalAlias,
  Group,
  GroupStateType,
  Origin,
  Particulars,
  Remainder,
  User,
} from '@mcptt/contracts';
import { Map as Table } from 'immutable';
import { setOf } from './lists.js';

/** Where something happens: on a group, with or without its call, or in a private call. */
export interface Place {
  groupId?: string;
  callId?: string;
}

/** A state in progress, from its raising to its end. */
export interface Episode {
  episodeId: string;
  /** Those who raised it and have not withdrawn, earliest first. Never empty. */
  initiators: [string, ...string[]];
  since: string;
  expiresAt?: string;
  /** The alias and location that each initiator gave. */
  particulars: Record<string, Particulars>;
  /** Absent until members have been asked to acknowledge. */
  answers?: { flowId: string; acknowledged: string[]; declined: string[] };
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
  aliases: string[];
  privateCallIds: string[];
  /** The private calls' flows that this user may still answer, oldest first. */
  flowIds: string[];
  /** With the group on which it was raised, if any. */
  emergency: (Episode & { groupId?: string }) | null;
}

export interface LiveCall {
  id: string;
  /** A group call has a group, and a private call a callee. */
  groupId?: string;
  to?: string;
  /** A private call's emergency. A group call's is its group's. */
  raised: Episode | null;
  startedAt: string;
  codec: Codec;
  /** Counts priority requests that changed nothing else. Each starts the hang time afresh. */
  repeats?: number;
  type: CallType;
  established: boolean;
  originator: string;
  functionalAlias?: string;
  /** Those who hold a bearer: the participants, and the invited who have yet to answer. */
  members: string[];
  participants: string[];
  /** The flow whose acknowledgement lets a late entrant in. Null until members have been invited. */
  invitationId: string | null;
}

/** A flow that waits for bearer policy's verdict. */
export interface WaitingFlow extends Remainder, Place {
  callId: string;
  deadline: string;
  origin: Omit<Origin, 'time'>;
}

/** A flow that waits for members' answers. */
export interface PendingFlow extends WaitingFlow, Conditions {}

/** A confirmed flow that waits for the media service's answer. */
export type MediaWait = Omit<WaitingFlow, 'news'>;

/** A flow of which members have been told, and which takes their answers. */
export interface ToldFlow extends Place {
  flow: FlowName;
  /** The state that was in progress when they were told. */
  episodeId?: string;
  /** Whether an acknowledgement joins the call. */
  invites: boolean;
  /** Who may answer, in a private call. */
  parties?: string[];
  awaiting: string[];
  declined: string[];
}

/** Enough of an uploaded episode to know whether monitors should hear of it. Its end may be uploaded first. */
export interface OffNetworkEpisode {
  episodeId: string;
  start?: OpenOffNetwork;
  ended?: boolean;
  told?: boolean;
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
  readonly aliases: Table<string, Replica<FunctionalAlias>>;
  /** Bearer policy's `maxBearers`, under `bearerPolicyId`. */
  readonly capacity: Table<string, Replica<number>>;
  readonly users: Table<string, UserActivity>;
  readonly groups: Table<string, GroupActivity>;
  readonly calls: Table<string, LiveCall>;
  readonly waiting: Table<string, WaitingFlow>;
  readonly pending: Table<string, PendingFlow>;
  readonly mediaWaits: Table<string, MediaWait>;
  /** By flow: answers of the media service that came before the flow was confirmed. */
  readonly mediaOutcomes: Table<string, MediaOutcome & { callId: string }>;
  /** By call: its talker, as the media service last reported. */
  readonly floors: Table<string, { talker: string | null; term: number }>;
  readonly flows: Table<string, ToldFlow>;
  /** Who has each alias active, earliest first. */
  readonly holders: Table<string, string[]>;
  /** By group, the latest last. No rule of the live system reads it. */
  readonly offNetwork: Table<string, OffNetworkEpisode[]>;
  readonly alerts: Table<string, Alert>;
  /** By episode id, so that no timer outlives its episode or ends a later one. */
  readonly timers: Table<string, Place & { deadline: string }>;
}

export const initialState: State = {
  profiles: Table(),
  definitions: Table(),
  aliases: Table(),
  capacity: Table(),
  users: Table(),
  groups: Table(),
  calls: Table(),
  waiting: Table(),
  pending: Table(),
  mediaWaits: Table(),
  mediaOutcomes: Table(),
  floors: Table(),
  flows: Table(),
  holders: Table(),
  offNetwork: Table(),
  alerts: Table(),
  timers: Table(),
};

const idleGroup: GroupActivity = { affiliated: [], callId: null, raised: null, flowIds: [] };
const idleUser: UserActivity = {
  memberOf: [],
  affiliations: [],
  selectedGroup: null,
  aliases: [],
  privateCallIds: [],
  flowIds: [],
  emergency: null,
};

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

export function placeOf(call: LiveCall): Place & { callId: string } {
  return { groupId: call.groupId, callId: call.id };
}

/** A private call has no bearers until its callee has answered (10.11.3.1.1 step 6). */
export function hasBearers(call: LiveCall): boolean {
  return !call.to || call.participants.includes(call.to);
}

/** The subject of what happens there, which keeps those events in order on Kafka. */
export function subjectOf({ groupId, callId }: Place): string {
  return groupId ?? callId ?? '';
}

export function callAt(state: State, { groupId, callId }: Place): LiveCall | undefined {
  return groupId ? callOn(state, groupId) : state.calls.get(callId ?? '');
}

export function raisedAt(state: State, place: Place): Episode | null {
  return place.groupId ? groupOf(state, place.groupId).raised : (callAt(state, place)?.raised ?? null);
}

/** Who is told what happens there: a group's affiliated members, or a private call's parties. */
export function audienceAt(state: State, place: Place): string[] {
  return place.groupId ? groupOf(state, place.groupId).affiliated : (callAt(state, place)?.members ?? []);
}

/** The calls in which the user is a participant, or which ring at their radio. */
export function callsOf(state: State, userId: string): LiveCall[] {
  const { affiliations, privateCallIds } = userOf(state, userId);
  return [
    ...affiliations
      .flatMap((id) => callOn(state, id) ?? [])
      .filter((call) => setOf(call.participants).has(userId)),
    ...privateCallIds.flatMap((id) => state.calls.get(id) ?? []),
  ];
}

/** Outstanding alerts, oldest first. */
export function alertsWhere(state: State, matches: (alert: Alert) => boolean): Alert[] {
  return [
    ...state.alerts
      .filter(matches)
      .sortBy((alert) => alert.since + alert.id)
      .values(),
  ];
}

export function isMember(state: State, groupId: string, userId: string): boolean {
  return profileOf(state, userId) !== null && userOf(state, userId).memberOf.includes(groupId);
}

export function isAffiliated(state: State, groupId: string, userId: string): boolean {
  return userOf(state, userId).affiliations.includes(groupId);
}
