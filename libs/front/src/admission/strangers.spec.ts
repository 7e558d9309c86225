import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Lapsed, unauthenticated } from '../callers/session.js';
import { Strangers } from './strangers.js';

let strangers;
beforeEach(() => {
  vi.useFakeTimers();
  strangers = new Strangers();
});
afterEach(() => void vi.useRealTimers());

const forged = () => Promise.reject(unauthenticated('Forged.'));
const expired = () => Promise.reject(new Lapsed());
const valid = () => Promise.resolve('in');
const knock = (check, fields = {}) =>
  strangers.screen({ address: 'a', canWait: false, ...fields }, check).catch((error) => error.problem.code);
const refusals = async (check, fields?) =>
  (await Promise.all(Array.from({ length: 200 }, () => knock(check, fields)))).filter(
    (code) => code === 'unauthenticated',
  ).length;

it('limits the refusals of each address by itself, and lets a valid token in all the while', async () => {
  expect([await refusals(forged), await knock(forged), await knock(valid)]).toEqual([
    100,
    'rate-limited',
    'in',
  ]);
  expect(await knock(forged, { address: 'b' })).toBe('unauthenticated');
  vi.advanceTimersByTime(1_000);
  expect(await refusals(forged)).toBe(20);
});

it('tells a radio at a flooding address that its token has lapsed, but not a loop', async () => {
  await refusals(forged);
  expect(await refusals(expired, { token: 'loop' })).toBe(25);
  expect(await knock(expired, { token: 'radio' })).toBe('unauthenticated');
});

it("checks a flooding address's signatures one at a time, but an emergency's at once", async () => {
  await refusals(forged);
  const slow = vi.fn(() => new Promise(() => undefined));
  for (let count = 0; count < 4_001; count++) void knock(slow, { canWait: true });
  expect(await knock(valid, { canWait: true }), 'the line is full').toBe('rate-limited');
  expect(slow).toHaveBeenCalledTimes(1);
  expect([await knock(valid), await knock(valid, { address: 'b', canWait: true })]).toEqual(['in', 'in']);
});
