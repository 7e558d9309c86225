/** Rule 28: stored deadlines are read by the wall clock once, and from then on counted down on the monotonic one. */
import { lengthOf, type Timer } from './state/timers.js';

const endsAt = new WeakMap<Timer, number>();

const leastStepMs = 1_000;
let wallAheadMs = Date.now() - performance.now();
/** The wall clock's latest step, and the last time that it can have shown before it. */
let step = { ms: 0, after: -Infinity };

/** The time by the clock that set the timer: one may be set just before a step forwards, and read just after it. */
function wallTimeFor({ since }: Timer, now: number): number {
  const wall = Date.now();
  const steppedMs = wall - now - wallAheadMs;
  if (Math.abs(steppedMs) >= leastStepMs) step = { ms: steppedMs, after: wall - steppedMs };
  wallAheadMs = wall - now;
  return step.ms > 0 && Date.parse(since) <= step.after ? wall - step.ms : wall;
}

export function remainingMs(timer: Timer): number {
  const now = performance.now();
  // The clock may have been set back while nobody was counting, as before a restart.
  const end =
    endsAt.get(timer) ??
    now + Math.min(Date.parse(timer.deadline) - wallTimeFor(timer, now), lengthOf(timer));
  endsAt.set(timer, end);
  return end - now;
}

export function isDue(timer: Timer): boolean {
  return remainingMs(timer) <= 0;
}
