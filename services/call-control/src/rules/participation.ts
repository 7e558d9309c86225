/** Joining, leaving and ending a group call. None of it touches the group's state (rule 6). */
import { accept, isAdmin, refuse, stepOf } from '@mcptt/contracts';
import type { Caller, LeaveCause, Outcome, Step } from '@mcptt/contracts';
import type { FactOfType } from '../state/evolve.js';
import { callOn } from '../state/state.js';
import { callHasEnded, checkAffiliated, checkMember } from './checks.js';
import type { Draft } from './draft.js';
import { hurryFlows, requestBearers } from './flow.js';

type EndCause = FactOfType<'mcptt.call.ended.v1'>['data']['cause'];

export function joinCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const { groupId } = call;
  const refusal = checkAffiliated(draft.state, groupId, userId);
  if (refusal) return refusal;

  const requested = { ...stepOf('group-call-join', 'requested'), groupId };
  draft.emit('mcptt.call.requested.v1', groupId, { ...requested, requestedType: 'normal', warnings: [] });
  admit(draft, groupId, userId, stepOf('group-call-join', 'changed'));
  return accept(null);
}

export function leaveCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const { groupId } = call;
  const refusal = checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;

  draft.emit('mcptt.call.leave-requested.v1', groupId, {
    ...stepOf('group-call-leave', 'requested'),
    groupId,
    callId,
  });
  dismiss(draft, groupId, userId, 'left', stepOf('group-call-leave', 'changed'));
  return accept(null);
}

export function endCall(draft: Draft, caller: Caller, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const { groupId, originator } = call;
  const refusal = isAdmin(caller) ? undefined : checkMember(draft.state, groupId, caller.userId);
  if (refusal) return refusal;
  if (caller.userId !== originator && !isAdmin(caller)) {
    return refuse('not-authorised', `Only its originator, ${originator}, or an admin may end this call.`);
  }

  draft.emit('mcptt.call.end-requested.v1', groupId, {
    ...stepOf('group-call-end', 'requested'),
    groupId,
    callId,
  });
  release(
    draft,
    groupId,
    caller.userId === originator ? 'originator' : 'admin',
    stepOf('group-call-end', 'changed'),
  );
  return accept(null);
}

/** Makes the user a participant of the group's call, with a bearer at the call's priority. */
export function admit(draft: Draft, groupId: string, userId: string, step: Step = {}): void {
  const call = callOn(draft.state, groupId);
  if (!call || call.participants.includes(userId)) return;
  draft.emit('mcptt.call.joined.v1', groupId, { ...step, groupId, callId: call.id, userId });
  if (!call.members.includes(userId)) requestBearers(draft, groupId, { admit: [userId] });
}

/** Takes the user out of the group's call, which ends with its last participant. */
export function dismiss(
  draft: Draft,
  groupId: string,
  userId: string,
  cause: LeaveCause,
  step: Step = {},
): void {
  const call = callOn(draft.state, groupId);
  if (!call?.members.includes(userId)) return;
  if (call.participants.every((participant) => participant === userId)) hurryFlows(draft, groupId);

  draft.emit('mcptt.call.left.v1', groupId, { ...step, groupId, callId: call.id, userId, cause });
  requestBearers(draft, groupId, { release: [userId] });
  if (callOn(draft.state, groupId)?.participants.length === 0)
    release(draft, groupId, 'last-participant-left');
}

export function release(draft: Draft, groupId: string, cause: EndCause, step: Step = {}): void {
  hurryFlows(draft, groupId);
  const call = callOn(draft.state, groupId);
  if (!call) return;
  const { id: callId, type, originator, members } = call;
  if (members.length > 0) requestBearers(draft, groupId, { release: members });
  draft.emit('mcptt.call.ended.v1', groupId, { ...step, groupId, callId, type, originator, cause });
}
