/** Leaving a call, and ending it (TS 24.379 6.3.3.2.4 and 11.1.3). */
import { accept, isAdmin, refuse, stepOf, type Caller, type Outcome } from '@mcptt/contracts';
import type { Draft } from '../draft.js';
import { callHasEnded, checkMember, checkParty } from '../steps/checks.js';
import { dismiss, release } from '../steps/leaving.js';

export function leaveCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  if (call.kind === 'private') return endCall(draft, { userId, roles: [] }, callId);
  const refusal = checkMember(draft.state, call.groupId, userId);
  if (refusal) return refusal;

  draft.emitIn(call, 'mcptt.call.leave-requested.v1', stepOf('group-call-leave', 'requested'));
  dismiss(draft, callId, [userId], { ...stepOf('group-call-leave', 'changed'), cause: 'left' });
  return accept(null);
}

export function endCall(draft: Draft, caller: Caller, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const { userId } = caller;
  const { kind, originator } = call;
  if (!isAdmin(caller)) {
    const refusal =
      kind === 'group' ? checkMember(draft.state, call.groupId, userId) : checkParty(call, userId);
    if (refusal) return refusal;
    if (kind === 'group' && userId !== originator) {
      return refuse('not-authorised', `Only its originator, ${originator}, or an admin may end this call.`);
    }
  }

  const flow = kind === 'group' ? 'group-call-end' : 'private-call-end';
  const isCallee = kind === 'private' && userId === call.to;
  const cause = userId === originator ? 'originator' : isCallee ? 'callee' : 'admin';
  draft.emitIn(call, 'mcptt.call.end-requested.v1', stepOf(flow, 'requested'));
  release(draft, callId, { ...stepOf(flow, 'changed'), cause });
  return accept(null);
}
