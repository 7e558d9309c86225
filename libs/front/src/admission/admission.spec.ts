import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { FanOut } from '../notices/fan-out.js';
import { claimOf } from './claims.js';
import { Gate } from './gate.js';
import { RateLimit } from './rate-limit.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it("serves a priority call's signalling before ordinary work that has waited longer", async () => {
  const gate = new Gate(1);
  const leave = gate.tryEnter();
  const served = [];
  const waiting = ['ordinary', 'signalling'].map((line) =>
    gate.enter(line).then((next) => (served.push(line), next())),
  );
  leave();
  leave();
  await Promise.all(waiting);
  expect(served).toEqual(['signalling', 'ordinary']);
  expect([gate.tryEnter(), gate.tryEnter()]).toEqual([expect.any(Function), undefined]);
});

it('sheds the 4,001st ordinary request at once, and the rest after two seconds', async () => {
  const gate = new Gate(1);
  gate.tryEnter();
  const waiting = Array.from({ length: 4_000 }, () => gate.enter('ordinary'));
  expect(await gate.enter('ordinary')).toBeUndefined();

  // Nobody leaves, so a place comes free each time its 250 ms are over.
  await vi.advanceTimersByTimeAsync(2_300);
  expect((await Promise.all(waiting)).filter(Boolean)).toHaveLength(8);
});

it("limits each user by themselves, after five seconds' worth", () => {
  const limit = new RateLimit({ settings: { rateLimit: 10 } });
  const allowed = (userId, roles, now) =>
    Array.from({ length: 2_000 }).filter(() => limit.allows({ userId, roles }, now)).length;
  expect([
    allowed('a', [], 0),
    allowed('a', [], 1_000),
    allowed('b', [], 1_000),
    allowed('c', ['admin'], 0),
  ]).toEqual([50, 10, 50, 1_000]);
});

it('excuses a loop on one button only so often, and never at the cost of another', () => {
  const [limit, caller] = [new RateLimit({}), { userId: 'a', roles: [] }];
  expect(Array.from({ length: 100 }).filter(() => limit.excuses(caller, { to: 'cancel' }, 0))).toHaveLength(
    25,
  );
  expect(limit.excuses(caller, { to: 'call' }, 0)).toBe(true);
});

it('reads a claim only from the fields that its request takes', () => {
  const body = { type: 'emergency', groupId: 'g', to: 'bob', callId: 'c' };
  expect(claimOf('group-call', {}, body, 'x')).toEqual({
    to: 'call',
    type: 'emergency',
    groupId: 'sip:g@x',
  });
  expect(claimOf('cancel', { userId: 'a' }, body, 'x')).toEqual({
    to: 'cancel',
    userId: 'sip:a@x',
  });
  for (const odd of [null, 7, [], { type: 'normal' }])
    expect(claimOf('group-call', {}, odd, 'x')).toBeUndefined();
});

it('writes to devices with urgent news first, and keeps the order of each', () => {
  const written = [];
  const [idle, member] = ['idle', 'member'].map((name) => ({
    deliver: (frames) => written.push([name, ...frames]),
  }));
  const fanOut = new FanOut();
  for (const listener of [idle, member]) fanOut.add(listener, 'chatter', false);
  fanOut.add(member, 'emergency', true);
  fanOut.flush();
  expect(written).toEqual([
    ['member', 'chatter', 'emergency'],
    ['idle', 'chatter'],
  ]);
});
