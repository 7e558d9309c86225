/** Call control's state: its tables, and the ways to look into them. */
import type { Loss, MediaOutcome, FunctionalAlias, Group, Revocation, User } from '@mcptt/contracts';
import { Map as Table } from 'immutable';
import { inPrivateCall, onGroup, type Place } from './place.js';
import { noIds, type IdSet } from './sets.js';
import type {
  Episode,
  GroupActivity,
  GroupCall,
  LiveCall,
  MediaWait,
  OffNetworkEpisode,
  PendingFlow,
  PrivateCall,
  RaisesOfPlace,
  Refusals,
  Replica,
  StandingAlert,
  StandingRaise,
  ToldFlow,
  UserActivity,
  WaitingFlow,
  Watched,
} from './shapes.js';
import type { Timer } from './timers.js';

export interface State {
  readonly profiles: Table<string, Replica<User>>;
  readonly definitions: Table<string, Replica<Group>>;
  readonly aliases: Table<string, Replica<FunctionalAlias>>;
  /** Bearer policy's `maxBearers`, under `bearerPolicyId`. */
  readonly capacity: Table<string, Replica<number>>;
  /** By subject. None is ever dropped, so that no token comes back to life. */
  readonly revocations: Table<string, Revocation>;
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
  readonly losses: Table<string, Loss>;
}

export const initialState: State = {
  profiles: Table(),
  definitions: Table(),
  aliases: Table(),
  capacity: Table(),
  revocations: Table(),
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
  losses: Table(),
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
