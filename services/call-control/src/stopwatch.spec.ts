import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { timerOf } from './state/timers.js';
import { remainingMs } from './stopwatch.js';

const hourMs = 3_600_000;
const timerFromNow = () => timerOf(new Date().toISOString(), 10_000);

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['Date', 'performance'] });
  remainingMs(timerFromNow());
});
afterEach(() => vi.useRealTimers());

it('does not hurry a timer that is set before a step forwards and first read after it', () => {
  const before = timerFromNow();
  vi.advanceTimersByTime(100);
  vi.setSystemTime(Date.now() + hourMs);
  const after = timerFromNow();
  vi.advanceTimersByTime(50);
  expect([remainingMs(before), remainingMs(after)]).toEqual([9_850, 9_950]);
});

it('gives no more than its length to one that is first read after a step back', () => {
  const before = timerFromNow();
  vi.setSystemTime(Date.now() - hourMs);
  expect(remainingMs(before)).toBe(10_000);
});
