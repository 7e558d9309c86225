import { memberIds, type CallControlFact, type Group } from '@mcptt/contracts';
import { difference, including, union, without } from './lists.js';
import { callOn, definitionOf, groupOf } from './state.js';
import type { Episode, State, ToldFlow } from './state.js';
import { updateCall, updateFlow, updateGroup, updateUser } from './updates.js';

export type FactOfType<Type extends CallControlFact['type']> = Extract<CallControlFact, { type: Type }>;

/** How many of a group's flows take answers. The invitation to its live call always does. */
export const answerableFlowsPerGroup = 32;

export function evolve(state: State, fact: CallControlFact): State {
  const { type, data } = fact;
  switch (type) {
    case 'mcptt.directory.user-applied.v1':
      return {
        ...state,
        profiles: state.profiles.set(data.userId, { revision: data.revision, entry: data.user }),
      };
    case 'mcptt.directory.group-applied.v1':
      return defineGroup(state, data.groupId, data.revision, data.group);
    case 'mcptt.directory.group-retained.v1': {
      const replica = {
        revision: data.revision,
        entry: definitionOf(state, data.groupId),
        retained: true,
      } as const;
      return { ...state, definitions: state.definitions.set(data.groupId, replica) };
    }

    case 'mcptt.affiliation.added.v1':
      return changeAffiliation(state, data, including);
    case 'mcptt.affiliation.removed.v1':
      return changeAffiliation(state, data, without);
    case 'mcptt.user.group-selected.v1':
      return updateUser(state, data.userId, () => ({ selectedGroup: data.groupId }));

    case 'mcptt.imminent-peril.started.v1':
      return updateGroup(state, data.groupId, () => ({
        raised: { type: 'imminent-peril', ...episodeOf(fact) },
      }));
    case 'mcptt.group-emergency.started.v1':
      return updateGroup(state, data.groupId, () => ({ raised: { type: 'emergency', ...episodeOf(fact) } }));
    case 'mcptt.imminent-peril.initiator-added.v1':
    case 'mcptt.group-emergency.initiator-added.v1':
      return changeInitiators(state, data, including);
    case 'mcptt.imminent-peril.initiator-withdrawn.v1':
    case 'mcptt.group-emergency.initiator-withdrawn.v1':
      return changeInitiators(state, data, without);
    case 'mcptt.imminent-peril.ended.v1':
    case 'mcptt.group-emergency.ended.v1':
      return updateGroup(state, data.groupId, () => ({ raised: null }));
    case 'mcptt.user-emergency.started.v1':
      return updateUser(state, data.userId, () => ({
        emergency: { groupId: data.groupId, ...episodeOf(fact) },
      }));
    case 'mcptt.user-emergency.ended.v1':
      return updateUser(state, data.userId, () => ({ emergency: null }));

    case 'mcptt.call.started.v1':
      return startCall(state, data);
    case 'mcptt.call.established.v1':
      return updateCall(state, data.callId, () => ({ established: true }));
    case 'mcptt.call.upgraded.v1':
      return updateCall(state, data.callId, (call) => ({
        type: data.type,
        members: union(call.members, data.added),
      }));
    case 'mcptt.call.downgraded.v1':
      return updateCall(state, data.callId, () => ({ type: data.type }));
    case 'mcptt.call.late-entry.v1':
      return enterLate(state, data);
    case 'mcptt.call.joined.v1':
      return changeParticipation(state, data, including);
    case 'mcptt.call.left.v1':
      return changeParticipation(state, data, without);
    case 'mcptt.call.ended.v1':
      return updateGroup({ ...state, calls: state.calls.delete(data.callId) }, data.groupId, () => ({
        callId: null,
      }));

    case 'mcptt.bearers.requested.v1':
      return awaitVerdict(state, fact);
    case 'mcptt.members.told.v1':
      return awaitAnswers(state, fact);
    case 'mcptt.member.acknowledged.v1':
      return recordAnswer(state, fact.correlationid, data.userId, without);
    case 'mcptt.member.declined.v1':
      return recordAnswer(state, fact.correlationid, data.userId, including);

    default:
      // The other steps are for the trail alone.
      return state;
  }
}

type ListChange = (list: string[], item: string) => string[];
interface Member {
  groupId: string;
  userId: string;
}

function episodeOf({ time, data }: { time: string; data: { episodeId: string; userId: string } }): Episode {
  return { episodeId: data.episodeId, initiators: [data.userId], since: time };
}

function defineGroup(state: State, groupId: string, revision: number, entry: Group | null): State {
  const [before, after] = [memberIds(definitionOf(state, groupId)), memberIds(entry)];

  let next = { ...state, definitions: state.definitions.set(groupId, { revision, entry }) };
  for (const userId of difference(before, after)) {
    next = updateUser(next, userId, (user) => ({ memberOf: without(user.memberOf, groupId) }));
  }
  for (const userId of difference(after, before)) {
    next = updateUser(next, userId, (user) => ({ memberOf: including(user.memberOf, groupId) }));
  }
  if (entry) return next;
  return {
    ...next,
    groups: next.groups.delete(groupId),
    flows: next.flows.deleteAll(groupOf(next, groupId).flowIds),
  };
}

function changeAffiliation(state: State, { groupId, userId }: Member, change: ListChange): State {
  const next = updateGroup(state, groupId, (group) => ({ affiliated: change(group.affiliated, userId) }));
  return updateUser(next, userId, (user) => ({ affiliations: change(user.affiliations, groupId) }));
}

function changeInitiators(state: State, { groupId, userId }: Member, change: ListChange): State {
  return updateGroup(state, groupId, ({ raised }) => {
    const [first, ...others] = change(raised?.initiators ?? [], userId);
    return raised && first ? { raised: { ...raised, initiators: [first, ...others] } } : {};
  });
}

function startCall(state: State, data: FactOfType<'mcptt.call.started.v1'>['data']): State {
  const { callId: id, groupId, type, originator, members } = data;
  const call = { id, groupId, type, originator, members, participants: [originator] };
  const calls = state.calls.set(id, { ...call, established: false, invitationId: null });
  return updateGroup({ ...state, calls }, groupId, () => ({ callId: id }));
}

function changeParticipation(
  state: State,
  { callId, userId }: Member & { callId: string },
  change: ListChange,
): State {
  return updateCall(state, callId, (call) => ({
    members: change(call.members, userId),
    participants: change(call.participants, userId),
  }));
}

function enterLate(state: State, member: Member & { callId: string }): State {
  const invitationId = state.calls.get(member.callId)?.invitationId ?? '';
  if (state.flows.get(invitationId)?.acknowledge === false)
    return changeParticipation(state, member, including);
  const next = updateCall(state, member.callId, (call) => ({
    members: including(call.members, member.userId),
  }));
  return updateFlow(next, invitationId, (flow) => ({ awaiting: including(flow.awaiting, member.userId) }));
}

function awaitVerdict(state: State, fact: FactOfType<'mcptt.bearers.requested.v1'>): State {
  const { correlationid, actor, integrator, data } = fact;
  if (!data.wait) return state;
  const flow = {
    ...data.wait,
    groupId: data.groupId,
    callId: data.callId,
    origin: { correlationid, actor, integrator },
  };
  return { ...state, waiting: state.waiting.set(correlationid, flow) };
}

function awaitAnswers(
  state: State,
  { correlationid: flowId, data }: FactOfType<'mcptt.members.told.v1'>,
): State {
  const { flow, groupId, news, members, acknowledge } = data;
  const invitesTo = news.call === 'started' || news.call === 'upgraded' ? data.callId : null;
  const told: ToldFlow = {
    flow,
    groupId,
    invitesTo,
    acknowledge,
    awaiting: acknowledge ? members : [],
    declined: [],
  };

  let next = { ...state, waiting: state.waiting.delete(flowId), flows: state.flows.set(flowId, told) };
  // Multicast members do not answer, so the invitation itself makes them participants.
  next = updateCall(next, invitesTo ?? '', (call) => ({
    invitationId: flowId,
    participants: acknowledge ? call.participants : call.members,
  }));

  const flowIds = [...groupOf(next, groupId).flowIds, flowId];
  const invitationId = callOn(next, groupId)?.invitationId;
  const closed =
    flowIds.length > answerableFlowsPerGroup ? (flowIds.find((id) => id !== invitationId) ?? '') : '';
  return updateGroup({ ...next, flows: next.flows.delete(closed) }, groupId, () => ({
    flowIds: without(flowIds, closed),
  }));
}

function recordAnswer(state: State, flowId: string, userId: string, changeDeclined: ListChange): State {
  return updateFlow(state, flowId, (flow) => ({
    awaiting: without(flow.awaiting, userId),
    declined: changeDeclined(flow.declined, userId),
  }));
}
