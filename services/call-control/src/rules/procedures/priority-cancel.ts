/** Ending an imminent peril or an emergency, by a user or by its timer (TS 23.379 10.11.2.3). */
import {
  accept,
  refuse,
  stepOf,
  type CancelRequest,
  type GroupStateType,
  type Outcome,
} from '@mcptt/contracts';
import { groupStates, privateEmergency, stateKindAt, traitsOf } from '../../state/call-types.js';
import type { DataOf } from '../../state/facts.js';
import { onGroup, type Place } from '../../state/place.js';
import type { Episode } from '../../state/shapes.js';
import { callAt, groupOf, placeOf, raisedAt } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { callHasEnded, checkMember, checkParty, checkSeen, holds } from '../steps/checks.js';
import { escalateBeforeEnd } from '../steps/escalation.js';
import { byDeadline, hurryFlows, recordPress, requestBearers } from '../steps/flow.js';
import { dissolveIfDeleted } from './directory-change.js';

export function cancelGroupState(
  draft: Draft,
  userId: string,
  cancel: CancelRequest & { groupId: string; type: GroupStateType },
): Outcome<null> {
  const { groupId, type } = cancel;
  const refusal = checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  const { raised } = groupOf(draft.state, groupId);
  if (raised?.type !== type)
    return refuse('not-in-progress', `No ${groupStates[type].name} is in progress on ${groupId}.`);
  return cancelState(draft, userId, cancel, { place: onGroup(groupId), raised });
}

/** Rule 13. The holder of the permission need not be a party: a private call has no group to be a member of. */
export function cancelPrivateEmergency(
  draft: Draft,
  userId: string,
  cancel: CancelRequest & { callId: string },
): Outcome<null> {
  const call = draft.state.calls.get(cancel.callId);
  if (!call) return callHasEnded(cancel.callId);
  if (call.kind === 'group')
    return refuse('conflict', "This is a group call: cancel its group's emergency instead.");
  const refusal = holds(draft.state, userId, privateEmergency.cancelPermission)
    ? undefined
    : checkParty(call, userId);
  if (refusal) return refusal;
  if (!call.raised) return refuse('not-in-progress', `No emergency is in progress in call ${call.id}.`);
  return cancelState(draft, userId, cancel, {
    place: placeOf(call),
    raised: call.raised,
  });
}

/** Rules 10 and 13, R-5.7.2.2.2-004. Each is a flow of its own, with a cancel's steps from the third on. */
export function expireStates(draft: Draft): void {
  for (const { place } of byDeadline(draft.state.timers, draft.context.isDue)) {
    const raised = raisedAt(draft.state, place);
    if (!raised) continue;
    hurryFlows(draft, place);
    escalateBeforeEnd(draft, place, 'timeout');
    draft.within({ correlationid: draft.context.newId() }, () =>
      endState(draft, { place, raised }, { cause: 'timeout', authority: 'timer', reason: null }),
    );
  }
}

interface Target {
  place: Place;
  raised: Episode;
}

function cancelState(draft: Draft, userId: string, cancel: CancelRequest, target: Target): Outcome<null> {
  const { place, raised } = target;
  const kind = stateKindAt(place, raised.type);
  const { name, cancelPermission, cancelFlow: flow } = kind;
  const { reason = null } = cancel;
  const stale = checkSeen(draft.state, raised, cancel);
  if (stale) return stale;

  // Rule 9. TS 24.379 6.3.3.1.13.6 asks for the permission alone; TS 22.179 also lets the initiator
  // cancel (R-5.7.2.2.2-003), so that a false alarm can always be withdrawn.
  const isInitiator = raised.initiators.includes(userId);
  const isLastInitiator = isInitiator && raised.initiators.length === 1;
  const permitted = holds(draft.state, userId, cancelPermission);
  if (!isInitiator && !permitted) {
    return refuse(
      'not-authorised',
      `${userId} did not raise this ${name}, and lacks the permission ${cancelPermission}.`,
    );
  }

  hurryFlows(draft, place);
  const about = { episodeId: raised.episodeId, userId };
  recordPress(draft, flow, place, cancel.initiatedAt);
  draft.emitAt(place, 'mcptt.cancel.requested.v1', { ...stepOf(flow, 'requested'), ...about });

  if (permitted || isLastInitiator) {
    // One who only takes back their own emergency has not answered another's peril, which ends with it.
    if (!permitted) escalateBeforeEnd(draft, place, 'withdrawn');
    // Profiles change, so the event records on what authority the user acted.
    const authority = isLastInitiator ? 'initiator' : 'permission';
    endState(draft, target, { userId, cause: 'cancelled', authority, reason });
  } else {
    draft.emitAt(place, `mcptt.${kind.episode}.initiator-withdrawn.v1`, {
      ...stepOf(flow, 'changed'),
      ...about,
      reason,
    });
    const news =
      place.kind === 'group'
        ? { call: null, groupState: true }
        : ({ call: 'changed', groupState: false } as const);
    requestBearers(draft, place, {}, { flow, news, floorRequested: false });
  }
  return accept(null);
}

function endState(
  draft: Draft,
  { place, raised }: Target,
  end: Omit<DataOf<'mcptt.group-emergency.ended.v1'>, 'episodeId'>,
): void {
  const { episode, cancelFlow: flow } = stateKindAt(place, raised.type);
  draft.emitAt(place, `mcptt.${episode}.ended.v1`, {
    ...stepOf(flow, 'changed'),
    episodeId: raised.episodeId,
    ...end,
  });

  // R-5.7.2.2.1-008 and rule 7: the call goes on at normal rank, never at a peril's. A system call keeps its own.
  const call = callAt(draft.state, place);
  const falls = call && !traitsOf[call.type].isBroadcast;
  if (falls) draft.emitIn(call, 'mcptt.call.downgraded.v1', { type: 'normal' });

  const news = { call: falls ? 'downgraded' : null, groupState: place.kind === 'group' } as const;
  requestBearers(draft, place, {}, { flow, news, floorRequested: false });
  if (place.kind === 'group') dissolveIfDeleted(draft, place.groupId);
}
