/** Requests to join, leave and end a call. */
import { accept, isAdmin, refuse, stepOf } from '@mcptt/contracts';
import type { Caller, Obstacle, Outcome, Step } from '@mcptt/contracts';
import { placeOf, type LiveCall, type State } from '../state/state.js';
import { lacksBearers, preempt } from './capacity.js';
import { callHasEnded, checkAffiliated, checkMember, checkParty } from './checks.js';
import type { Draft } from './draft.js';
import { requestBearers } from './flow.js';
import { dismiss, release } from './leaving.js';
import { proceedIfAnswered } from './proceed.js';
import { drawOut, obstacleTo, refusalFor } from './seating.js';

export function joinCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const { groupId } = call;
  const refusal = groupId ? checkAffiliated(draft.state, groupId, userId) : checkParty(call, userId);
  if (refusal) return refusal;
  const obstacle = obstacleToJoining(draft.state, call, userId);
  if (obstacle) return refusalFor(obstacle, userId);

  const flow = groupId ? 'group-call-join' : undefined;
  const request = { ...stepOf(flow, 'requested'), requestedType: 'normal' as const, warnings: [] };
  draft.emitAt(placeOf(call), 'mcptt.call.requested.v1', request);
  admit(draft, call, userId, stepOf(flow, 'changed'));
  return accept(null);
}

export function leaveCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  if (!call.groupId) return endCall(draft, { userId, roles: [] }, callId);
  const refusal = checkMember(draft.state, call.groupId, userId);
  if (refusal) return refusal;

  draft.emitAt(placeOf(call), 'mcptt.call.leave-requested.v1', stepOf('group-call-leave', 'requested'));
  dismiss(draft, callId, [userId], { ...stepOf('group-call-leave', 'changed'), cause: 'left' });
  return accept(null);
}

export function endCall(draft: Draft, caller: Caller, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const { groupId, originator, to } = call;
  const { userId } = caller;
  if (!isAdmin(caller)) {
    const refusal = groupId ? checkMember(draft.state, groupId, userId) : checkParty(call, userId);
    if (refusal) return refusal;
    if (groupId && userId !== originator) {
      return refuse('not-authorised', `Only its originator, ${originator}, or an admin may end this call.`);
    }
  }

  const flow = groupId ? 'group-call-end' : 'private-call-end';
  const cause = userId === originator ? 'originator' : userId === to ? 'callee' : 'admin';
  draft.emitAt(placeOf(call), 'mcptt.call.end-requested.v1', stepOf(flow, 'requested'));
  release(draft, callId, { ...stepOf(flow, 'changed'), cause });
  return accept(null);
}

export function obstacleToJoining(state: State, call: LiveCall, userId: string): Obstacle | undefined {
  // A private call has held its callee's place since it began to ring.
  if (!call.groupId || call.participants.includes(userId)) return undefined;
  const full = !call.members.includes(userId) && lacksBearers(state, call.type, 1);
  return obstacleTo(state, call, userId) ?? (full ? 'no-resources' : undefined);
}

/** Makes the user a participant, with a bearer at the call's priority. */
export function admit(draft: Draft, call: LiveCall, userId: string, step: Step = {}): void {
  if (call.participants.includes(userId)) return;
  draft.emitAt(placeOf(call), 'mcptt.call.joined.v1', { ...step, userId });
  makeRoom(draft, call, userId);
  proceedIfAnswered(draft, call.id);
}

/** For one who has just been let into the call, which is given as it was before. */
export function makeRoom(draft: Draft, call: LiveCall, userId: string): void {
  drawOut(draft, call, [userId]);
  if (call.members.includes(userId)) return;
  preempt(draft, call, 1);
  requestBearers(draft, placeOf(call), { admit: [userId] });
}

/** The member is told why, and gives up the bearer that their invitation held. */
export function turnAway(draft: Draft, call: LiveCall, userId: string, cause: Obstacle): void {
  draft.emitAt(placeOf(call), 'mcptt.call.not-joined.v1', { userId, cause });
  if (call.members.includes(userId)) requestBearers(draft, placeOf(call), { release: [userId] });
}
