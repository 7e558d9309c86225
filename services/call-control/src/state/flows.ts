/** How flows that wait, or take answers, follow the events. */
import type { Origin } from '@mcptt/contracts';
import { askAbout, noteAnswer } from './episodes.js';
import type { FactOfType } from './facts.js';
import { including, without } from './lists.js';
import { callOn, groupOf, raisedAt, userOf, type State, type ToldFlow } from './state.js';
import { updateCall, updateFlow, updateGroup, updateUser } from './updates.js';

/** How many flows of a group, or of a user's private calls, take answers. A live call's invitation always does. */
export const answerableFlows = 32;

function originOf({ correlationid, actor, integrator }: Origin): Omit<Origin, 'time'> {
  return { correlationid, actor, integrator };
}

function finishFlow(state: State, flowId: string): State {
  return { ...state, waiting: state.waiting.delete(flowId), pending: state.pending.delete(flowId) };
}

export function confirmFlow(
  state: State,
  fact: FactOfType<'mcptt.call.established.v1' | 'mcptt.flow.confirmed.v1'>,
): State {
  const { flow, groupId, callId, mediaWait } = fact.data;
  const next = finishFlow(state, fact.correlationid);
  if (!mediaWait || !flow || !callId) return next;
  const wait = { ...mediaWait, flow, groupId, callId, origin: originOf(fact) };
  return { ...next, mediaWaits: next.mediaWaits.set(fact.correlationid, wait) };
}

export function awaitVerdict(state: State, fact: FactOfType<'mcptt.bearers.requested.v1'>): State {
  const { wait, groupId, callId } = fact.data;
  if (!wait) return state;
  const flow = { ...wait, groupId, callId, origin: originOf(fact) };
  return { ...finishFlow(state, fact.correlationid), waiting: state.waiting.set(fact.correlationid, flow) };
}

export function awaitAnswers(state: State, fact: FactOfType<'mcptt.members.told.v1'>): State {
  const flowId = fact.correlationid;
  const { flow, groupId, callId, news, members, acknowledge, conditions } = fact.data;
  const invites = news.call === 'started' || news.call === 'upgraded';
  const told: ToldFlow = {
    flow,
    groupId,
    callId,
    episodeId: raisedAt(state, fact.data)?.episodeId,
    invites,
    parties: groupId ? undefined : state.calls.get(callId ?? '')?.members,
    awaiting: acknowledge ? members : [],
    declined: [],
  };

  let next = { ...finishFlow(state, flowId), flows: state.flows.set(flowId, told) };
  if (acknowledge && told.episodeId) next = askAbout(next, told, flowId);
  if (conditions && callId) {
    const pending = { ...conditions, flow, news, groupId, callId, origin: originOf(fact) };
    // An emergency pressed while a private call rings has a whole ringing time of its own.
    const others = next.pending.map((other) =>
      other.callId === callId ? { ...other, deadline: conditions.deadline } : other,
    );
    next = { ...next, pending: others.set(flowId, pending) };
  }
  if (invites && callId) {
    // Multicast members do not answer, so the invitation itself makes them participants.
    next = updateCall(next, callId, (call) => ({
      invitationId: flowId,
      participants: acknowledge ? call.participants : call.members,
    }));
  }
  return closeOldestFlow(next, flowId, groupId, members[0] ?? '');
}

function closeOldestFlow(state: State, newest: string, groupId: string | undefined, userId: string): State {
  const open = [...(groupId ? groupOf(state, groupId) : userOf(state, userId)).flowIds, newest];
  const isInvitation = (id: string): boolean =>
    id === (groupId ? callOn(state, groupId)?.invitationId : state.pending.has(id) && id);
  const closed = open.length > answerableFlows ? (open.find((id) => !isInvitation(id)) ?? '') : '';
  const next = { ...state, flows: state.flows.delete(closed) };
  const keep = (): { flowIds: string[] } => ({ flowIds: without(open, closed) });
  return groupId ? updateGroup(next, groupId, keep) : updateUser(next, userId, keep);
}

export function recordAnswer(
  state: State,
  flowId: string,
  userId: string,
  answer: 'acknowledged' | 'declined',
): State {
  const next = updateFlow(state, flowId, (flow) => ({
    awaiting: without(flow.awaiting, userId),
    declined: (answer === 'declined' ? including : without)(flow.declined, userId),
  }));
  const told = state.flows.get(flowId);
  return told?.episodeId && told.episodeId === raisedAt(state, told)?.episodeId
    ? noteAnswer(next, told, userId, answer)
    : next;
}
