/** How a member leaves a call, and how a call ends. Neither touches a group's or a user's state (rules 6 and 11). */
import type { CallEndCause, LeaveCause, Step } from '@mcptt/contracts';
import { difference, setOf } from '../state/lists.js';
import { placeOf } from '../state/state.js';
import type { Draft } from './draft.js';
import { hurryFlows, requestBearers } from './flow.js';

type Why<Cause> = Step & { cause: Cause; preemptedBy?: string };

/** Takes members out of a group call. It ends with its last participant, and a system call with its originator. */
export function dismiss(draft: Draft, callId: string, named: string[], why: Why<LeaveCause>): void {
  const call = draft.state.calls.get(callId);
  const userIds = named.filter((userId) => call && setOf(call.members).has(userId));
  const [userId] = userIds;
  if (!call || !userId) return;
  const place = placeOf(call);
  if (difference(call.participants, userIds).length === 0) hurryFlows(draft, place);

  if (userIds.length === 1) draft.emitAt(place, 'mcptt.call.left.v1', { ...why, userId });
  else draft.emitAt(place, 'mcptt.call.members-left.v1', { ...why, userIds });
  requestBearers(draft, place, { release: userIds });
  if (draft.state.calls.get(callId)?.participants.length === 0)
    release(draft, callId, { cause: 'last-participant-left' });
  else if (call.type === 'system' && userIds.includes(call.originator))
    release(draft, callId, { cause: 'originator' });
}

export function release(
  draft: Draft,
  callId: string,
  why: Why<CallEndCause> & { unanswered?: string[] },
): void {
  const call = draft.state.calls.get(callId);
  if (!call) return;
  const { type, originator, to, members, raised } = call;
  const place = placeOf(call);
  hurryFlows(draft, place);

  // Rule 13: a private call's emergency ends with it (10.11.3.1.1 NOTE 1).
  if (raised) {
    const end = { cause: 'call-ended', authority: 'call', reason: why.cause } as const;
    draft.emitAt(place, 'mcptt.private-emergency.ended.v1', {
      episodeId: raised.episodeId,
      userId: draft.origin.actor,
      ...end,
    });
  }
  if (members.length > 0) requestBearers(draft, place, { release: members });
  draft.emitAt(place, 'mcptt.call.ended.v1', { ...why, type, originator, to });
}
