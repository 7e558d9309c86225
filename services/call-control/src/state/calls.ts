/** How calls and their participants follow the events. */
import type { FactOfType } from './facts.js';
import { including, union, without, type ListChange } from './lists.js';
import { definitionOf, type State } from './state.js';
import { updateCall, updateFlow, updateGroup, updateUser } from './updates.js';

interface Member {
  callId: string;
  userId: string;
}

export function startCall(state: State, { time, data }: FactOfType<'mcptt.call.started.v1'>): State {
  const { callId: id, groupId, to, type, originator, functionalAlias, members } = data;
  const calls = state.calls.set(id, {
    id,
    groupId,
    to,
    type,
    originator,
    functionalAlias,
    members,
    participants: [originator],
    startedAt: time,
    codec: data.codec ?? 'opus',
    raised: null,
    established: false,
    invitationId: null,
  });
  if (groupId) return updateGroup({ ...state, calls }, groupId, () => ({ callId: id }));
  return changePrivateCalls({ ...state, calls }, members, id, including);
}

export function upgradeCall(state: State, { data }: FactOfType<'mcptt.call.upgraded.v1'>): State {
  const { type, originator, functionalAlias } = data;
  return updateCall(state, data.callId, (call) => ({
    type,
    members: union(call.members, data.added),
    ...(originator && { originator, functionalAlias }),
  }));
}

export function endCall(state: State, { data }: FactOfType<'mcptt.call.ended.v1'>): State {
  const { callId, groupId, originator, to = originator } = data;
  const pending = state.pending.filter((flow) => flow.callId !== callId);
  const mediaOutcomes = state.mediaOutcomes.filter((outcome) => outcome.callId !== callId);
  const next = {
    ...state,
    calls: state.calls.delete(callId),
    floors: state.floors.delete(callId),
    pending,
    mediaOutcomes,
  };
  if (groupId) return updateGroup(next, groupId, () => ({ callId: null }));
  return changePrivateCalls(next, [originator, to], callId, without);
}

export function changeParticipation(state: State, { callId, userId }: Member, change: ListChange): State {
  return updateCall(state, callId, (call) => ({
    members: change(call.members, userId),
    participants: change(call.participants, userId),
  }));
}

export function enterLate(state: State, member: Member): State {
  const { invitationId, groupId = '' } = state.calls.get(member.callId) ?? {};
  if (invitationId && definitionOf(state, groupId)?.delivery === 'multicast')
    return changeParticipation(state, member, including);
  const next = updateCall(state, member.callId, (call) => ({
    members: including(call.members, member.userId),
  }));
  return updateFlow(next, invitationId ?? '', (flow) => ({
    awaiting: including(flow.awaiting, member.userId),
  }));
}

function changePrivateCalls(state: State, parties: string[], callId: string, change: ListChange): State {
  return parties.reduce(
    (next, userId) =>
      updateUser(next, userId, (user) => ({ privateCallIds: change(user.privateCallIds, callId) })),
    state,
  );
}

/** An earlier owner's report belongs in the trail, but says nothing of the present. */
export function changeTalker(
  state: State,
  { callId, term }: { callId: string; term: number },
  talker: string | null,
): State {
  if (!state.calls.has(callId) || term < (state.floors.get(callId)?.term ?? 0)) return state;
  return { ...state, floors: state.floors.set(callId, { talker, term }) };
}
