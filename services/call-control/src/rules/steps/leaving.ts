/** How a member leaves a call, and how a call ends. Neither touches a group's or a user's state (rules 6 and 11). */
import type { CallEndCause, LeaveCause, Step } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import { listOf } from '../../state/sets.js';
import { placeOf } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { escalateBeforeEnd } from './escalation.js';
import { hurryFlows, requestBearers } from './flow.js';

type Why<Cause> = Step & { cause: Cause; preemptedBy?: string };

/** Takes members out of a group call. It ends with its last participant, and a system call with its originator. */
export function dismiss(draft: Draft, callId: string, named: string[], why: Why<LeaveCause>): void {
  const call = draft.state.calls.get(callId);
  const userIds = named.filter((userId) => call?.members.has(userId));
  const [userId] = userIds;
  if (!call || !userId) return;
  const place = placeOf(call);
  if (call.participants.subtract(userIds).isEmpty()) hurryFlows(draft, place);

  if (userIds.length === 1) draft.emitIn(call, 'mcptt.call.left.v1', { ...why, userId });
  else draft.emitIn(call, 'mcptt.call.members-left.v1', { ...why, userIds });
  requestBearers(draft, place, { release: userIds });
  if (draft.state.calls.get(callId)?.participants.isEmpty())
    release(draft, callId, { cause: 'last-participant-left' });
  else if (traitsOf[call.type].isBroadcast && userIds.includes(call.originator))
    release(draft, callId, { cause: 'originator' });
}

export function release(
  draft: Draft,
  callId: string,
  why: Why<CallEndCause> & { unanswered?: string[] },
): void {
  const call = draft.state.calls.get(callId);
  if (!call) return;
  const { type, originator, members } = call;
  const { to, raised } = call.kind === 'private' ? call : {};
  const place = placeOf(call);
  hurryFlows(draft, place);

  // Rule 13: a private call's emergency ends with it (10.11.3.1.1 NOTE 1).
  if (raised) {
    escalateBeforeEnd(draft, place, 'call-ended');
    const end = { cause: 'call-ended', authority: 'call', reason: why.cause } as const;
    draft.emitIn(call, 'mcptt.private-emergency.ended.v1', {
      episodeId: raised.episodeId,
      userId: draft.origin.actor,
      ...end,
    });
  }
  if (members.size > 0) requestBearers(draft, place, { release: listOf(members) });
  draft.emitIn(call, 'mcptt.call.ended.v1', { ...why, type, originator, to });
}
