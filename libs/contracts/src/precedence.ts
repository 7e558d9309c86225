/** R-5.7.2.2.1-004: a priority call's signalling has precedence too. */
import type { CallType } from './calls.js';
import type { CloudEvent } from './events/envelope.js';

/** What a request says it is. Only call control can tell whether its sender has the right. */
export type Claim =
  | { to: 'call'; type: CallType; groupId?: string | null; callId?: string; callee?: string }
  | { to: 'alert'; groupId?: string | null }
  | { to: 'cancel'; groupId?: string; callId?: string; userId?: string };

/** `repeat`: they have the right, and have raised this already. */
export type Precedence = 'none' | 'repeat' | 'first';

function isUrgentEvent({ data }: Pick<CloudEvent, 'data'>): boolean {
  return data.episodeId !== undefined || (data.level ?? 'normal') !== 'normal';
}

/** Below this, one more round trip costs more than overtaking gains. */
const leastToReorder = 32;

/** Splits events into the subjects that have something urgent, and the rest. Each subject keeps its order. */
export function urgentFirst<E extends Pick<CloudEvent, 'data' | 'subject'>>(events: E[]): E[][] {
  if (events.length < leastToReorder) return [events];
  const urgent = new Set(events.filter(isUrgentEvent).map((event) => event.subject));
  const first = events.filter(({ subject }) => urgent.has(subject));
  // Where most are urgent, nothing is gained either.
  return first.length === 0 || 2 * first.length > events.length
    ? [events]
    : [first, events.filter(({ subject }) => !urgent.has(subject))];
}
