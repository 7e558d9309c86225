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
import { inPrivateCall, onGroup, type Place } from './place.js';
import { noIds, type IdSet } from './sets.js';

/** A state in progress, from its raising to its end. */
export interface Episode {
  episodeId: string;
  type: GroupStateType;
  /** Those who raised it and have not withdrawn, earliest first. Never empty. */
  initiators: [string, ...string[]];
  since: string;
  expiresAt?: string;
  /** The alias and location that each initiator gave. */
  particulars: Record<string, Particulars>;
}

export interface Answers {
  flowId: string;
  acknowledged: IdSet;
  declined: IdSet;
}

export interface GroupActivity {
  affiliated: IdSet;
  callId: string | null;
  /** One slot: a group is never in peril and in emergency at once. */
  raised: Episode | null;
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

interface AnyCall {
  id: string;
  startedAt: string;
  codec: Codec;
  /** Counts priority requests that changed nothing else. Each starts the hang time afresh. */
  repeats?: number;
  type: CallType;
  established: boolean;
  originator: string;
  functionalAlias?: string;
  /** Those who hold a bearer: the participants, and the invited who have yet to answer. */
  members: IdSet;
  participants: IdSet;
  /** The flow whose acknowledgement lets a late entrant in. Null until members have been invited. */
  invitationId: string | null;
}

export interface GroupCall extends AnyCall {
  kind: 'group';
  groupId: string;
}

export interface PrivateCall extends AnyCall {
  kind: 'private';
  to: string;
  /** Its emergency. A group call's is its group's. */
  raised: Episode | null;
}

export type LiveCall = GroupCall | PrivateCall;

/** A flow that waits for bearer policy's verdict. */
export interface WaitingFlow extends Remainder {
  place: Place;
  callId: string;
  deadline: string;
  origin: Omit<Origin, 'time'>;
}

/** A flow that waits for members' answers. */
export interface PendingFlow extends WaitingFlow, Conditions {}

/** A confirmed flow that waits for the media service's answer. */
export type MediaWait = Omit<WaitingFlow, 'news'>;

/** A flow of which members have been told, and which takes their answers. */
export interface ToldFlow {
  place: Place;
  /** The call that was live when they were told. */
  callId?: string;
  flow: FlowName;
  /** The state that was in progress when they were told. */
  episodeId?: string;
  /** Whether an acknowledgement joins the call. */
  invites: boolean;
  /** Who may answer, in a private call. */
  parties?: string[];
  awaiting: IdSet;
  declined: IdSet;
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
  /** By episode, once members have been asked to acknowledge it. */
  readonly answers: Table<string, Answers>;
  /** Who has each alias active, earliest first. */
  readonly holders: Table<string, string[]>;
  /** By group, the latest last. No rule of the live system reads it. */
  readonly offNetwork: Table<string, OffNetworkEpisode[]>;
  readonly alerts: Table<string, Alert>;
  /** By episode id, so that no timer outlives its episode or ends a later one. */
  readonly timers: Table<string, { place: Place; deadline: string }>;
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
  answers: Table(),
  holders: Table(),
  offNetwork: Table(),
  alerts: Table(),
  timers: Table(),
};

const idleGroup: GroupActivity = { affiliated: noIds, callId: null, raised: null, flowIds: [] };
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

export function callOn(state: State, groupId: string): GroupCall | undefined {
  const { callId } = groupOf(state, groupId);
  const call = callId ? state.calls.get(callId) : undefined;
  return call?.kind === 'group' ? call : undefined;
}

export function privateCallOf(state: State, callId: string): PrivateCall | undefined {
  const call = state.calls.get(callId);
  return call?.kind === 'private' ? call : undefined;
}

export function privateCallsOf(state: State, userId: string): PrivateCall[] {
  return userOf(state, userId).privateCallIds.flatMap((id) => privateCallOf(state, id) ?? []);
}

export function privateCallBetween(state: State, one: string, other: string): PrivateCall | undefined {
  return privateCallsOf(state, one).find((call) => call.members.has(other));
}

export function otherParty({ originator, to }: PrivateCall, userId: string): string {
  return userId === originator ? to : originator;
}

export function placeOf(call: LiveCall): Place {
  return call.kind === 'group' ? onGroup(call.groupId) : inPrivateCall(call.id);
}

/** A private call has no bearers until its callee has answered (10.11.3.1.1 step 6). */
export function hasBearers(call: LiveCall): boolean {
  return call.kind === 'group' || call.participants.has(call.to);
}

export function callAt(state: State, place: Place): LiveCall | undefined {
  return place.kind === 'group' ? callOn(state, place.groupId) : state.calls.get(place.callId);
}

export function raisedAt(state: State, place: Place): Episode | null {
  if (place.kind === 'group') return groupOf(state, place.groupId).raised;
  return privateCallOf(state, place.callId)?.raised ?? null;
}

/** Who is told what happens there: a group's affiliated members, or a private call's parties. */
export function audienceAt(state: State, place: Place): IdSet {
  if (place.kind === 'group') return groupOf(state, place.groupId).affiliated;
  return state.calls.get(place.callId)?.members ?? noIds;
}

/** Rule 15: multicast groups send and await no acknowledgements. */
export function asksForAnswers(state: State, place: Place): boolean {
  return place.kind === 'private' || definitionOf(state, place.groupId)?.delivery === 'unicast';
}

/** The calls in which the user is a participant, or which ring at their radio. */
export function callsOf(state: State, userId: string): LiveCall[] {
  const groupCalls = userOf(state, userId).affiliations.flatMap((id) => callOn(state, id) ?? []);
  return [...groupCalls.filter((call) => call.participants.has(userId)), ...privateCallsOf(state, userId)];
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
