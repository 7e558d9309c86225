/** The state as the public API shows it. */
import type { Call, CallType, GroupState, Raised, UserState } from '@mcptt/contracts';
import { groupOf, userOf, type Episode, type LiveCall, type State } from './state.js';

function raisedView(episode: Episode | null): Raised | null {
  if (!episode) return null;
  const { episodeId, initiators, since } = episode;
  return { episodeId, initiator: initiators[0], initiators, since };
}

export function groupView(state: State, groupId: string): GroupState {
  const { raised, affiliated, callId } = groupOf(state, groupId);
  return {
    groupId,
    emergency: raised?.type === 'emergency' ? raisedView(raised) : null,
    imminentPeril: raised?.type === 'imminent-peril' ? raisedView(raised) : null,
    affiliated,
    callId,
  };
}

export function userView(state: State, userId: string): UserState {
  const { emergency, affiliations, selectedGroup } = userOf(state, userId);
  return {
    userId,
    emergency: raisedView(emergency),
    alerts: [],
    affiliations,
    selectedGroup,
    functionalAliases: [],
  };
}

export function callView(state: State, call: LiveCall): Call {
  const { id, groupId, type, originator, participants } = call;
  return {
    id,
    kind: 'group',
    groupId,
    type,
    state: call.established ? 'established' : 'establishing',
    originator,
    participants,
    talker: null,
    raised: raisedView(groupOf(state, groupId).raised),
  };
}

export function endedCallView(ended: {
  callId: string;
  groupId: string;
  type: CallType;
  originator: string;
}): Call {
  const { callId: id, groupId, type, originator } = ended;
  return {
    id,
    kind: 'group',
    groupId,
    type,
    state: 'ended',
    originator,
    participants: [],
    talker: null,
    raised: null,
  };
}
