import type {
  Alert,
  CallType,
  Codec,
  MediaOutcome,
  OpenOffNetwork,
  Conditions,
  Fix,
  FlowName,
  FunctionalAlias,
  Group,
  GroupStateType,
  Origin,
  RaiseType,
  Remainder,
  User,
} from '@mcptt/contracts';
import { Map as Table } from 'immutable';
import { inPrivateCall, onGroup, type Place } from './place.js';
import { noIds, type IdSet } from './sets.js';
import type { Timer } from './timers.js';

export interface LatestRaise {
  flowId: string;
  userId: string;
  at: string;
}

/** A state in progress, from its raising to its end. */
export interface Episode {
  episodeId: string;
  type: GroupStateType;
  /** Those who raised it and have not withdrawn, earliest first. Never empty. */
  initiators: [string, ...string[]];
  since: string;
  /** Its initiators and any who pressed peril during it, with the alias that each gave. */
  aliases: Record<string, string | null>;
  latest: LatestRaise;
}

export interface StandingAlert extends Pick<
  Alert,
  'id' | 'userId' | 'groupId' | 'to' | 'since' | 'functionalAlias'
> {
  place: Place;
  latest: LatestRaise;
}

/** One permitted press, for as long as what it raised lasts. */
export interface StandingRaise {
  flowId: string;
  /** Orders the raises of its place. */
  serial: number;
  type: RaiseType;
  userId: string;
  place: Place;
  to?: string;
  functionalAlias?: string;
  raisedAt: string;
  /** The episodes that it raised and that still last: an emergency or peril, an alert, or both. */
  stateId?: string;
  alertId?: string;
  /** Its sender has withdrawn from the state. */
  withdrawn?: true;
  /** Whether members are asked to answer it, and the latest flow that asks. */
  asks: boolean;
  askedIn: string;
  toldAt?: string;
  acknowledged: IdSet;
  /** Those of `acknowledged` who did so in person. */
  persons: IdSet;
  declined: IdSet;
  unansweredAt?: string;
  escalatedTo?: string;
}

/** The flows of a place's raises, oldest first. */
export interface RaisesOfPlace {
  raises: IdSet;
  unheard: IdSet;
}

/** What is on record of a user with an open state. */
export interface Watched {
  episodeIds: string[];
  fix?: Fix;
  online: boolean;
  /** When each was last recorded by itself, and not with a raise. */
  locatedAt?: string;
  contactAt?: string;
}

/** A user's latest refused raises of which monitors were told, and how many have been merged into them. */
export interface Refusals {
  told: { flowId: string; attempt: string; at: string }[];
  untold: number;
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
  /** With the group on which it was raised, or the other party. */
  emergency: (Episode & { groupId?: string; to?: string }) | null;
  /** Oldest first. */
  alertIds: string[];
}

interface AnyCall {
  id: string;
  startedAt: string;
  codec: Codec;
  /** Counts priority requests that added no initiator. Each starts the hang time afresh. */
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
export interface WaitingFlow extends Remainder, Timer {
  place: Place;
  callId: string;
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
  /** The raise that an answer to it answers: its own, or the one that its invitation showed. */
  raiseId?: string;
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
  raisedAt?: number;
  /** Whose devices reported its start. */
  reporters?: string[];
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
  /** By flow. */
  readonly raises: Table<string, StandingRaise>;
  /** By the subject of a place. */
  readonly standing: Table<string, RaisesOfPlace>;
  /** By flow: when a raise is escalated, unless a person answers it first. */
  readonly escalations: Table<string, Timer>;
  /** By user. */
  readonly watched: Table<string, Watched>;
  readonly refusals: Table<string, Refusals>;
  /** Who has each alias active, earliest first. */
  readonly holders: Table<string, string[]>;
  /** By group, the latest last. No rule of the live system reads it. */
  readonly offNetwork: Table<string, OffNetworkEpisode[]>;
  readonly alerts: Table<string, StandingAlert>;
  /** By episode id, so that no timer outlives its episode or ends a later one. */
  readonly timers: Table<string, Timer & { place: Place }>;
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
  raises: Table(),
  standing: Table(),
  escalations: Table(),
  watched: Table(),
  refusals: Table(),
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
  alertIds: [],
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
export function alertsWhere(state: State, matches: (alert: StandingAlert) => boolean): StandingAlert[] {
  return [
    ...state.alerts
      .filter(matches)
      .sortBy((alert) => alert.since + alert.id)
      .values(),
  ];
}

export function alertsOf(state: State, userId: string): StandingAlert[] {
  return userOf(state, userId).alertIds.flatMap((id) => state.alerts.get(id) ?? []);
}

export function isInEmergency(state: State, userId: string): boolean {
  return userOf(state, userId).emergency !== null;
}

export function isMember(state: State, groupId: string, userId: string): boolean {
  return profileOf(state, userId) !== null && userOf(state, userId).memberOf.includes(groupId);
}

export function isAffiliated(state: State, groupId: string, userId: string): boolean {
  return userOf(state, userId).affiliations.includes(groupId);
}
