/** Rule 28: stored deadlines are read by the wall clock once, and from then on counted down on the monotonic one. */
import { lengthOf, type Timer } from './state/timers.js';

const endsAt = new WeakMap<Timer, number>();

export function remainingMs(timer: Timer): number {
  const now = performance.now();
  // The clock may have been set back while nobody was counting, as before a restart.
  const end = endsAt.get(timer) ?? now + Math.min(Date.parse(timer.deadline) - Date.now(), lengthOf(timer));
  endsAt.set(timer, end);
  return end - now;
}

export function isDue(timer: Timer): boolean {
  return remainingMs(timer) <= 0;
}
