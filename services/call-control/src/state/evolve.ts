import { bearerPolicyId, memberIds, usersIn, type CallControlFact, type Group } from '@mcptt/contracts';
import {
  addParticipant,
  changeTalker,
  endCall,
  enterLate,
  removeMembers,
  startCall,
  upgradeCall,
} from './calls.js';
import { traitsOf } from './call-types.js';
import { changeInitiators, endEpisode, episodeOf, keepAlert, noteAnswer, startEpisode } from './episodes.js';
import { awaitAnswers, awaitVerdict, confirmFlow, recordAnswer } from './flows.js';
import { difference, including, without, type ListChange } from './lists.js';
import { takeRecord, updateOffNetwork } from './off-network.js';
import { placeNamedBy } from './place.js';
import { callAt, definitionOf, groupOf, type State } from './state.js';
import { updateCall, updateGroup, updateUser } from './updates.js';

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
    case 'mcptt.directory.functional-alias-applied.v1': {
      const replica = { revision: data.revision, entry: data.definition };
      return { ...state, aliases: state.aliases.set(data.functionalAlias, replica) };
    }
    case 'mcptt.directory.capacity-applied.v1': {
      const replica = { revision: data.revision, entry: data.maxBearers };
      return { ...state, capacity: state.capacity.set(bearerPolicyId, replica) };
    }

    case 'mcptt.affiliation.added.v1':
      return addAffiliations(state, data.groupId, [data.userId]);
    case 'mcptt.affiliation.removed.v1':
    case 'mcptt.affiliations.removed.v1':
      return endAffiliations(state, data.groupId, usersIn(data));
    case 'mcptt.user.group-selected.v1':
      return updateUser(state, data.userId, () => ({ selectedGroup: data.groupId }));
    case 'mcptt.functional-alias.activated.v1':
      return changeActivation(state, data.functionalAlias, data.userId, including);
    case 'mcptt.functional-alias.deactivated.v1':
      return changeActivation(state, data.functionalAlias, data.userId, without);

    case 'mcptt.imminent-peril.started.v1':
      return startEpisode(state, 'imminent-peril', fact);
    case 'mcptt.group-emergency.started.v1':
    case 'mcptt.private-emergency.started.v1':
      return startEpisode(state, 'emergency', fact);
    case 'mcptt.imminent-peril.initiator-added.v1':
    case 'mcptt.group-emergency.initiator-added.v1':
    case 'mcptt.private-emergency.initiator-added.v1':
      return changeInitiators(state, data, including);
    case 'mcptt.imminent-peril.initiator-withdrawn.v1':
    case 'mcptt.group-emergency.initiator-withdrawn.v1':
    case 'mcptt.private-emergency.initiator-withdrawn.v1':
      return changeInitiators(state, data, without);
    case 'mcptt.imminent-peril.ended.v1':
    case 'mcptt.group-emergency.ended.v1':
    case 'mcptt.private-emergency.ended.v1':
      return endEpisode(state, data);
    case 'mcptt.user-emergency.started.v1':
      return updateUser(state, data.userId, () => ({
        emergency: { groupId: data.groupId, ...episodeOf('emergency', fact) },
      }));
    case 'mcptt.user-emergency.ended.v1':
      return updateUser(state, data.userId, () => ({ emergency: null }));
    case 'mcptt.alert.started.v1':
    case 'mcptt.alert.repeated.v1':
      return keepAlert(state, fact);
    case 'mcptt.alert.ended.v1':
      return { ...state, alerts: state.alerts.delete(data.episodeId) };

    case 'mcptt.call.requested.v1': {
      const call = traitsOf[data.requestedType].isPriority && callAt(state, placeNamedBy(data));
      return call ? updateCall(state, call.id, ({ repeats = 0 }) => ({ repeats: repeats + 1 })) : state;
    }
    case 'mcptt.call.started.v1':
      return startCall(state, fact);
    case 'mcptt.call.upgraded.v1':
      return upgradeCall(state, fact);
    case 'mcptt.call.downgraded.v1':
      return updateCall(state, data.callId, () => ({ type: data.type }));
    case 'mcptt.call.late-entry.v1':
      return enterLate(state, data);
    case 'mcptt.call.joined.v1':
      return noteAnswer(addParticipant(state, data), placeNamedBy(data), data.userId, 'acknowledged');
    case 'mcptt.call.not-joined.v1':
    case 'mcptt.call.left.v1':
    case 'mcptt.call.members-left.v1':
      return removeMembers(state, data.callId, usersIn(data));
    case 'mcptt.call.ended.v1':
      return endCall(state, fact);

    case 'mcptt.bearers.requested.v1':
      return awaitVerdict(state, fact);
    case 'mcptt.members.told.v1':
      return awaitAnswers(state, fact);
    case 'mcptt.member.acknowledged.v1':
      return recordAnswer(state, fact.correlationid, data.userId, 'acknowledged');
    case 'mcptt.member.declined.v1':
      return recordAnswer(state, fact.correlationid, data.userId, 'declined');
    case 'mcptt.call.established.v1':
      return updateCall(confirmFlow(state, fact), data.callId, () => ({ established: true }));
    case 'mcptt.flow.confirmed.v1':
      return confirmFlow(state, fact);
    case 'mcptt.media.opened.v1':
      return { ...state, mediaOutcomes: state.mediaOutcomes.set(fact.correlationid, data) };
    case 'mcptt.media.reported.v1':
      return {
        ...state,
        mediaWaits: state.mediaWaits.delete(fact.correlationid),
        mediaOutcomes: state.mediaOutcomes.delete(fact.correlationid),
      };

    case 'mcptt.off-network.recorded.v1':
      return takeRecord(state, data);
    case 'mcptt.off-network.found-open.v1':
      return updateOffNetwork(state, data.groupId, data.episodeId, { told: true });

    case 'mcptt.floor.granted.v1':
      return changeTalker(state, data, data.userId);
    case 'mcptt.floor.idle.v1':
      return changeTalker(state, data, null);

    default:
      // The other steps are for the trail alone.
      return state;
  }
}

function defineGroup(state: State, groupId: string, revision: number, entry: Group | null): State {
  const [before, after] = [memberIds(definitionOf(state, groupId)), memberIds(entry)];

  let next = { ...state, definitions: state.definitions.set(groupId, { revision, entry }) };
  for (const userId of difference(before, after)) {
    next = updateUser(next, userId, (user) => ({
      memberOf: without(user.memberOf, groupId),
      selectedGroup: user.selectedGroup === groupId ? null : user.selectedGroup,
    }));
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

function addAffiliations(state: State, groupId: string, userIds: string[]): State {
  return userIds.reduce(
    (next, userId) =>
      updateUser(next, userId, (user) => ({ affiliations: including(user.affiliations, groupId) })),
    updateGroup(state, groupId, (group) => ({ affiliated: group.affiliated.union(userIds) })),
  );
}

function endAffiliations(state: State, groupId: string, userIds: string[]): State {
  return userIds.reduce(
    (next, userId) =>
      updateUser(next, userId, (user) => ({ affiliations: without(user.affiliations, groupId) })),
    updateGroup(state, groupId, (group) => ({ affiliated: group.affiliated.subtract(userIds) })),
  );
}

function changeActivation(state: State, alias: string, userId: string, change: ListChange): State {
  const userIds = change(state.holders.get(alias) ?? [], userId);
  const holders = userIds.length > 0 ? state.holders.set(alias, userIds) : state.holders.delete(alias);
  return updateUser({ ...state, holders }, userId, (user) => ({ aliases: change(user.aliases, alias) }));
}
