/** The state as the public API shows it. */
import type { Acknowledgements, Call, GroupState, Raised, UserState } from '@mcptt/contracts';
import type { DataOf } from './facts.js';
import { difference } from './lists.js';
import type { Place } from './place.js';
import { listOf, noIds, outside } from './sets.js';
import {
  alertsWhere,
  audienceAt,
  groupOf,
  placeOf,
  raisedAt,
  userOf,
  type Episode,
  type LiveCall,
  type State,
} from './state.js';

function raisedView(episode: Episode | null): Raised | null {
  if (!episode) return null;
  const { episodeId, initiators, since, expiresAt, particulars } = episode;
  const [initiator, ...later] = initiators;
  const given = later
    .map((userId) => ({ userId, ...particulars[userId] }))
    .filter((other) => other.functionalAlias ?? other.location);
  const others = given.length > 0 ? given : undefined;
  return { episodeId, initiator, initiators, since, expiresAt, ...particulars[initiator], others };
}

export function acknowledgementsView(state: State, place: Place): Acknowledgements | undefined {
  const raised = raisedAt(state, place);
  if (!raised) return undefined;
  const { flowId, acknowledged = noIds, declined = noIds } = state.answers.get(raised.episodeId) ?? {};
  const pending = difference(
    outside(audienceAt(state, place), acknowledged.union(declined)),
    raised.initiators,
  );
  return {
    episodeId: raised.episodeId,
    flowId,
    acknowledged: listOf(acknowledged),
    declined: outside(declined, acknowledged),
    pending,
  };
}

export function groupView(state: State, groupId: string): GroupState {
  const { raised, affiliated, callId } = groupOf(state, groupId);
  const alerts = alertsWhere(state, (alert) => alert.groupId === groupId);
  return {
    groupId,
    emergency: raised?.type === 'emergency' ? raisedView(raised) : null,
    imminentPeril: raised?.type === 'imminent-peril' ? raisedView(raised) : null,
    affiliated: listOf(affiliated),
    callId,
    alerts: alerts.length > 0 ? alerts : undefined,
  };
}

export function userView(state: State, userId: string): UserState {
  const { emergency, affiliations, selectedGroup, aliases } = userOf(state, userId);
  return {
    userId,
    emergency: raisedView(emergency),
    alerts: alertsWhere(state, (alert) => alert.userId === userId),
    affiliations,
    selectedGroup,
    functionalAliases: aliases,
  };
}

/** One who has left is silent at once, although the media service's word on it is still to come. */
function talkerOf(state: State, call: LiveCall): string | null {
  const talker = state.floors.get(call.id)?.talker;
  return talker && call.participants.has(talker) ? talker : null;
}

export function callView(state: State, call: LiveCall): Call {
  const { id, kind, type, originator, functionalAlias, participants } = call;
  return {
    id,
    kind,
    ...(kind === 'group' ? { groupId: call.groupId } : { to: call.to }),
    type,
    state: call.established ? 'established' : 'establishing',
    originator,
    functionalAlias,
    participants: listOf(participants),
    talker: talkerOf(state, call),
    raised: raisedView(raisedAt(state, placeOf(call))),
  };
}

export function endedCallView(ended: DataOf<'mcptt.call.ended.v1'>): Call {
  const { callId: id, groupId, to, type, originator, cause: endCause } = ended;
  const kind = groupId ? 'group' : 'private';
  return {
    id,
    kind,
    groupId,
    type,
    state: 'ended',
    originator,
    to,
    participants: [],
    talker: null,
    raised: null,
    endCause,
  };
}
