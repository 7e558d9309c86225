/** Whether a user has room for one more call, and which calls give way to it. */
import { callTypes, outranks, refuse, type CallType, type Obstacle, type Refusal } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import type { LiveCall } from '../../state/shapes.js';
import { callsOf, isInEmergency, profileOf, userOf, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { dismiss, release } from './leaving.js';

/** A call, which may not have started yet or may be about to rise. */
export type Seat = Pick<LiveCall, 'id' | 'type' | 'kind'>;

/** Rule 1: the lowest rank gives way first, and within a rank the newest call. */
export function inOrderOfYielding(
  calls: LiveCall[],
  rankOf = (call: LiveCall): CallType => call.type,
): LiveCall[] {
  const age = (call: LiveCall): string => call.startedAt + call.id;
  return calls.toSorted(
    (one, other) =>
      callTypes.indexOf(rankOf(one)) - callTypes.indexOf(rankOf(other)) || (age(one) < age(other) ? 1 : -1),
  );
}

function otherCalls(state: State, seat: Seat, userId: string): LiveCall[] {
  return callsOf(state, userId).filter((call) => call.id !== seat.id);
}

/** Rule 23: a peril draws neither party out of a private call with a user in emergency. */
export function isShieldedFrom(state: State, seat: Seat, call: LiveCall): boolean {
  return (
    traitsOf[seat.type].yieldsToUserInEmergency &&
    call.kind === 'private' &&
    call.members.some((party) => isInEmergency(state, party))
  );
}

/** How many calls the user must leave to stay within `maxSimultaneousCalls` (N6), and those they can. */
function surplus(state: State, seat: Seat, userId: string): { count: number; lower: LiveCall[] } | undefined {
  const limit = profileOf(state, userId)?.maxSimultaneousCalls;
  if (!limit) return undefined;
  const calls = otherCalls(state, seat, userId);
  const count = calls.length + 1 - limit;
  const yields = (call: LiveCall): boolean =>
    outranks(seat.type, call.type) && !isShieldedFrom(state, seat, call);
  return count > 0 ? { count, lower: calls.filter(yields) } : undefined;
}

/** Rule 16 (10.6.2.6.1.1 step 8). The strictest of the member's active aliases holds. */
export function hasEnoughEmergencies(state: State, seat: Seat, userId: string): boolean {
  const isEmergencyGroupCall = (call: Seat): boolean =>
    traitsOf[call.type].isEmergency && call.kind === 'group';
  if (!isEmergencyGroupCall(seat)) return false;
  return userOf(state, userId).aliases.some((alias) => {
    const limit = state.aliases.get(alias)?.entry?.maxParallelEmergencyCalls;
    return limit && otherCalls(state, seat, userId).filter(isEmergencyGroupCall).length >= limit;
  });
}

export function obstacleTo(state: State, seat: Seat, userId: string): Obstacle | undefined {
  if (hasEnoughEmergencies(state, seat, userId)) return 'parallel-emergency-calls';
  const over = surplus(state, seat, userId);
  const held = traitsOf[seat.type].yieldsToUserInEmergency && isInEmergency(state, userId);
  return over && (held || over.lower.length < over.count) ? 'simultaneous-calls' : undefined;
}

/** Those who can be invited, and those who can only be told. */
export function sortOut(
  state: State,
  seat: Seat,
  userIds: string[],
): { seated: string[]; passedOver?: { userId: string; cause: Obstacle }[] } {
  const seated: string[] = [];
  const passedOver: { userId: string; cause: Obstacle }[] = [];
  for (const userId of userIds) {
    const cause = obstacleTo(state, seat, userId);
    if (cause) passedOver.push({ userId, cause });
    else seated.push(userId);
  }
  return passedOver.length > 0 ? { seated, passedOver } : { seated };
}

/** Draws those who are at their limit out of as many lower-ranked calls as it takes (R-5.7.2.2.1-004). */
export function drawOut(draft: Draft, seat: Seat, userIds: string[]): void {
  if (!traitsOf[seat.type].isPriority) return;
  const leavers = new Map<LiveCall, string[]>();
  for (const userId of userIds) {
    const over = surplus(draft.state, seat, userId);
    for (const call of over ? inOrderOfYielding(over.lower).slice(0, over.count) : []) {
      if (!leavers.get(call)?.push(userId)) leavers.set(call, [userId]);
    }
  }
  const why = { cause: 'pre-empted', preemptedBy: seat.id } as const;
  for (const [call, leaving] of leavers) {
    if (call.kind === 'group') dismiss(draft, call.id, leaving, why);
    else release(draft, call.id, why);
  }
}

export function refusalFor(obstacle: Obstacle, userId: string): Refusal {
  switch (obstacle) {
    case 'no-resources':
      return refuse(
        'no-resources',
        'The network has too few bearers left for an ordinary call (maxBearers).',
      );
    case 'simultaneous-calls':
      return refuse('conflict', `${userId} is in as many calls as their maxSimultaneousCalls allows.`);
    case 'parallel-emergency-calls':
      return refuse('conflict', `${userId} is in as many emergency calls as their functional alias allows.`);
  }
}
