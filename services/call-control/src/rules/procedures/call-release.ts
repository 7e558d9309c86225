/** Leaving a call, and ending it (TS 24.379 6.3.8). */
import { accept, isAdmin, refuse, stepOf } from '@mcptt/contracts';
import type { CallEndCause, Caller, Outcome, Permission } from '@mcptt/contracts';
import { groupStates, traitsOf } from '../../state/call-types.js';
import type { GroupCall, LiveCall, PrivateCall } from '../../state/shapes.js';
import { groupOf, isInEmergency, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { callHasEnded, checkMember, checkParty, holds } from '../steps/checks.js';
import { dismiss, release } from '../steps/leaving.js';

export function leaveCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  if (call.kind === 'private') return endPrivateCall(draft, { userId, roles: [] }, call);
  const refusal = checkMember(draft.state, call.groupId, userId);
  if (refusal) return refusal;

  draft.emitIn(call, 'mcptt.call.leave-requested.v1', stepOf('group-call-leave', 'requested'));
  dismiss(draft, callId, [userId], { ...stepOf('group-call-leave', 'changed'), cause: 'left' });
  return accept(null);
}

export function endCall(draft: Draft, caller: Caller, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  return call.kind === 'group' ? endGroupCall(draft, caller, call) : endPrivateCall(draft, caller, call);
}

/** It cannot go on with one party. The other is told that it has ended, and their own emergency stands. */
function endPrivateCall(draft: Draft, caller: Caller, call: PrivateCall): Outcome<null> {
  const { userId } = caller;
  const refusal = isAdmin(caller) ? undefined : checkParty(call, userId);
  if (refusal) return refusal;
  return end(
    draft,
    call,
    userId === call.originator ? 'originator' : userId === call.to ? 'callee' : 'admin',
  );
}

function endGroupCall(draft: Draft, caller: Caller, call: GroupCall): Outcome<null> {
  const { userId } = caller;
  const isOriginator = userId === call.originator;
  if (isAdmin(caller)) return end(draft, call, isOriginator ? 'originator' : 'admin');
  const refusal = checkMember(draft.state, call.groupId, userId);
  if (refusal) return refusal;

  // Rule 23: a user in emergency is not cut off.
  const needs = permissionsToEnd(draft.state, call, userId);
  if (!needs.every((anyOf) => anyOf.some((permission) => holds(draft.state, userId, permission))))
    return leaveCall(draft, userId, call.id);
  if (isOriginator || needs.length > 0) return end(draft, call, isOriginator ? 'originator' : 'permission');
  return refuse('not-authorised', `Only its originator, ${call.originator}, or an admin may end this call.`);
}

/** For each other user's call for help that this call carries, the permissions that could cancel it. */
function permissionsToEnd(state: State, call: GroupCall, userId: string): Permission[][] {
  if (traitsOf[call.type].isBroadcast) return [];
  const { raised } = groupOf(state, call.groupId);
  const needs: Permission[][] = [];
  if (raised && Object.keys(raised.aliases).some((sender) => sender !== userId))
    needs.push([groupStates[raised.type].cancelPermission]);
  if (call.participants.some((other) => other !== userId && isInEmergency(state, other)))
    needs.push([groupStates.emergency.cancelPermission, 'cancel-alert']);
  return needs;
}

function end(draft: Draft, call: LiveCall, cause: CallEndCause): Outcome<null> {
  const flow = call.kind === 'group' ? 'group-call-end' : 'private-call-end';
  draft.emitIn(call, 'mcptt.call.end-requested.v1', stepOf(flow, 'requested'));
  release(draft, call.id, { ...stepOf(flow, 'changed'), cause });
  return accept(null);
}
