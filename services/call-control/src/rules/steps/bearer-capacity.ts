/**
 * Bearer policy's `maxBearers`. It is applied here, in the same commit as the call, so that neither a refusal
 * nor a pre-emption waits for another service, and two calls cannot both take the last bearer.
 */
import { bearerPolicyId, outranks, type CallType } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import type { LiveCall } from '../../state/shapes.js';
import { isInEmergency, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { inOrderOfYielding, isShieldedFrom, type Seat } from './call-limits.js';
import { release } from './leaving.js';

function freeBearers(state: State): number {
  const limit = state.capacity.get(bearerPolicyId)?.entry ?? null;
  return limit === null ? Infinity : state.calls.reduce((free, call) => free - call.members.size, limit);
}

/** Only an ordinary call is ever turned away (promise 1), and never for a user in emergency (rule 23). */
export function lacksBearers(state: State, type: CallType, needed: number, forUsers: string[]): boolean {
  if (traitsOf[type].isPriority || forUsers.some((userId) => isInEmergency(state, userId))) return false;
  return freeBearers(state) < needed;
}

/** R-5.7.2.2.1-004. Frees what the call has just taken beyond the limit, as far as lower-ranked calls hold it. */
export function preempt(draft: Draft, seat: Seat, taken: number): void {
  let wanting = Math.min(taken, -freeBearers(draft.state));
  if (wanting <= 0) return;

  // Rule 11: a call that carries somebody else in emergency is not cut off for a peril, or for their equal.
  const { state, origin } = draft;
  const rankOf = (call: LiveCall): CallType =>
    outranks('emergency', call.type) &&
    call.participants.some((id) => id !== origin.actor && isInEmergency(state, id))
      ? 'emergency'
      : call.type;
  const ranks = state.calls.map(rankOf);
  const rank = (call: LiveCall): CallType => ranks.get(call.id, call.type);
  const lower = [...state.calls.values()].filter(
    (call) => outranks(seat.type, rank(call)) && !isShieldedFrom(state, seat, call),
  );

  for (const victim of inOrderOfYielding(lower, rank)) {
    if (wanting <= 0) return;
    release(draft, victim.id, { cause: 'pre-empted', preemptedBy: seat.id });
    wanting -= victim.members.size;
  }
}
