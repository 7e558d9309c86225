/** What becomes of a flow that waits for answers, when they come and when they do not. */
import { traitsOf } from '../../state/call-types.js';
import { difference } from '../../state/lists.js';
import { listOf, outside } from '../../state/sets.js';
import type { LiveCall, PendingFlow } from '../../state/shapes.js';
import { audienceAt, hasBearers, isInEmergency, placeOf } from '../../state/state.js';
import { areMet } from './conditions-to-proceed.js';
import type { Draft } from '../draft.js';
import { byDeadline, confirm, requestBearers } from './flow.js';
import { release } from './leaving.js';

/** After an answer to the call, or a join: each of its flows that has what it waits for goes on. */
export function proceedIfAnswered(draft: Draft, callId: string): void {
  for (const flow of byDeadline(draft.state.pending, (pending) => pending.callId === callId)) {
    const call = draft.state.calls.get(callId);
    if (!call) return;
    const allAnswered = draft.state.flows.get(flow.origin.correlationid)?.awaiting.size === 0;
    const ready =
      call.kind === 'group'
        ? allAnswered || areMet(draft.state, call, flow)
        : hasBearers(call) && (allAnswered || !call.established);
    if (ready) settle(draft, call, flow);
  }
}

export function expireConditions(draft: Draft): void {
  for (const flow of byDeadline(draft.state.pending, draft.context.isDue)) {
    const call = draft.state.calls.get(flow.callId);
    if (!call) continue;
    const { correlationid } = flow.origin;
    if (!hasBearers(call)) {
      draft.within({ correlationid }, () => release(draft, call.id, { cause: 'no-answer' }));
      continue;
    }
    for (const userId of call.kind === 'group' ? [] : flow.required) {
      draft.within({ correlationid }, () => draft.emitIn(call, 'mcptt.member.silent.v1', { userId }));
    }
    settle(draft, call, flow);
  }
}

function settle(draft: Draft, call: LiveCall, pending: PendingFlow): void {
  const { flow, news, floorRequested, origin } = pending;
  const place = placeOf(call);
  if (call.kind === 'private') {
    // 10.11.3.1.1 and 10.11.3.2.1 step 6: both parties' bearers, after the acknowledgement.
    const areAskedFor = call.established || draft.state.waiting.some((other) => other.callId === call.id);
    const change = { admit: areAskedFor ? [] : listOf(call.members) };
    return draft.within(origin, () =>
      requestBearers(draft, place, change, { flow, news, floorRequested, told: true }),
    );
  }
  if (areMet(draft.state, call, pending)) return draft.within(origin, () => confirm(draft, place, pending));

  // Required members first, for a notification may not have room for all.
  const absent = outside(audienceAt(draft.state, place), call.participants);
  const others = difference(absent, pending.required);
  const unanswered = [...difference(absent, others), ...others];
  // Promise 1: a priority call goes on, whoever is missing. An ordinary one is abandoned (TS 24.379 6.3.3.3).
  // Rule 23: so does one with a user in emergency.
  const carriesEmergency = call.participants.some((userId) => isInEmergency(draft.state, userId));
  if (traitsOf[call.type].isPriority || carriesEmergency || flow !== 'group-call')
    return draft.within(origin, () => confirm(draft, place, pending, unanswered));
  const { correlationid } = origin;
  draft.within({ correlationid }, () => release(draft, call.id, { cause: 'conditions-not-met', unanswered }));
}
