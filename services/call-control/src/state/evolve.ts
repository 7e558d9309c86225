import { bearerPolicyId, fixOf, memberIds, usersIn, withGroupDefaults } from '@mcptt/contracts';
import type { CallControlFact, Group } from '@mcptt/contracts';
import { traitsOf } from './call-types.js';
import * as calls from './calls.js';
import * as episodes from './episodes.js';
import * as flows from './flows.js';
import { difference, including, without, type ListChange } from './lists.js';
import { keepLoss } from './losses.js';
import { takeRecord, updateOffNetwork } from './off-network.js';
import { placeNamedBy } from './place.js';
import * as raises from './raise-changes.js';
import { noteRefusal } from './refusals.js';
import { defineUser, revoke } from './revocations.js';
import { callAt, definitionOf, groupOf, hasBearers, type State } from './state.js';
import { updateCall, updateGroup, updateUser } from './updates.js';
import { updateWatched } from './watching.js';

export function evolve(state: State, fact: CallControlFact): State {
  const { type, data } = fact;
  switch (type) {
    case 'mcptt.directory.user-applied.v1':
      return defineUser(state, fact);
    case 'mcptt.user.revoked.v1':
      return revoke(state, data.userId, data.until);
    case 'mcptt.directory.group-applied.v1':
      return defineGroup(state, data.groupId, data.revision, data.group && withGroupDefaults(data.group));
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
    case 'mcptt.affiliations.added.v1':
      return addAffiliations(state, data.groupId, usersIn(data));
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
      return episodes.startEpisode(state, 'imminent-peril', fact);
    case 'mcptt.group-emergency.started.v1':
    case 'mcptt.private-emergency.started.v1':
      return episodes.startEpisode(state, 'emergency', fact);
    case 'mcptt.imminent-peril.initiator-added.v1':
    case 'mcptt.group-emergency.initiator-added.v1':
    case 'mcptt.private-emergency.initiator-added.v1':
      return episodes.raiseAgain(state, fact);
    case 'mcptt.imminent-peril.repeated.v1':
    case 'mcptt.group-emergency.repeated.v1':
    case 'mcptt.private-emergency.repeated.v1': {
      const next = calls.countRepeat(episodes.raiseAgain(state, fact), data);
      const call = callAt(state, placeNamedBy(data));
      return call && !hasBearers(call) ? flows.ringAfresh(next, call.id, fact.time) : next;
    }
    case 'mcptt.imminent-peril.initiator-withdrawn.v1':
    case 'mcptt.group-emergency.initiator-withdrawn.v1':
    case 'mcptt.private-emergency.initiator-withdrawn.v1':
      return episodes.withdrawInitiator(state, fact);
    case 'mcptt.imminent-peril.ended.v1':
    case 'mcptt.group-emergency.ended.v1':
    case 'mcptt.private-emergency.ended.v1':
      return episodes.endEpisode(state, fact);
    case 'mcptt.user-emergency.started.v1':
      return episodes.enterEmergency(state, fact);
    case 'mcptt.user-emergency.ended.v1':
      return episodes.leaveEmergency(state, fact);
    case 'mcptt.alert.started.v1':
    case 'mcptt.alert.repeated.v1':
      return flows.tellAlert(episodes.keepAlert(state, fact), fact);
    case 'mcptt.alert.ended.v1':
      return episodes.endAlert(state, fact);
    case 'mcptt.raise.unanswered.v1':
      return raises.noteEscalation(state, fact);
    case 'mcptt.request.refused.v1':
      return noteRefusal(state, fact);
    case 'mcptt.user.located.v1':
      return updateWatched(state, data.userId, {
        fix: fixOf(data.location, fact.time),
        locatedAt: fact.time,
      });
    case 'mcptt.user.contact-changed.v1':
      return updateWatched(state, data.userId, { online: data.online, contactAt: fact.time });

    case 'mcptt.call.requested.v1':
      return traitsOf[data.requestedType].isPriority ? calls.countRepeat(state, data) : state;
    case 'mcptt.call.started.v1':
      return calls.startCall(state, fact);
    case 'mcptt.call.upgraded.v1':
      return calls.upgradeCall(state, fact);
    case 'mcptt.call.reinvited.v1':
      return updateCall(state, data.callId, ({ members }) => ({ members: members.union(data.added) }));
    case 'mcptt.call.downgraded.v1':
      return updateCall(state, data.callId, () => ({ type: data.type }));
    case 'mcptt.call.late-entry.v1':
      return calls.enterLate(state, data);
    case 'mcptt.call.joined.v1':
      return raises.noteJoin(calls.addParticipant(state, data), fact);
    case 'mcptt.call.not-joined.v1':
    case 'mcptt.call.left.v1':
    case 'mcptt.call.members-left.v1':
      return calls.removeMembers(state, data.callId, usersIn(data));
    case 'mcptt.call.ended.v1':
      return calls.endCall(state, fact);

    case 'mcptt.bearers.requested.v1':
      return flows.awaitVerdict(state, fact);
    case 'mcptt.members.told.v1':
      return flows.awaitAnswers(state, fact);
    case 'mcptt.member.acknowledged.v1':
      return flows.recordAnswer(
        raises.noteAcknowledgement(state, fact),
        fact.correlationid,
        data.userId,
        'acknowledged',
      );
    case 'mcptt.member.declined.v1':
      return flows.recordAnswer(raises.noteDecline(state, fact), fact.correlationid, data.userId, 'declined');
    case 'mcptt.call.established.v1':
      return updateCall(flows.confirmFlow(state, fact), data.callId, () => ({ established: true }));
    case 'mcptt.flow.confirmed.v1':
      return flows.confirmFlow(state, fact);
    case 'mcptt.media.opened.v1':
      return { ...state, mediaOutcomes: state.mediaOutcomes.set(fact.correlationid, data) };
    case 'mcptt.media.reported.v1':
      return {
        ...state,
        mediaWaits: state.mediaWaits.delete(fact.correlationid),
        mediaOutcomes: state.mediaOutcomes.delete(fact.correlationid),
      };

    case 'mcptt.off-network.recorded.v1':
      return takeRecord(state, data, fact.actor ?? '');
    case 'mcptt.off-network.found-open.v1':
      return updateOffNetwork(state, data.groupId, data.episodeId, { told: true });

    case 'mcptt.floor.granted.v1':
      return calls.changeTalker(raises.noteTalker(state, fact), data, data.userId);
    case 'mcptt.floor.idle.v1':
      return calls.changeTalker(state, data, null);

    case 'mcptt.history.loss-reported.v1':
      return keepLoss(state, data);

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
