import { publishers } from '@mcptt/contracts';
import { expect, it, vi } from 'vitest';
import { CatchUp } from './catch-up.js';

/** Call control has committed `log.head` events, of which the trail holds `log.held`. The others have none. */
function setUp(heads = {}, ms = {}) {
  const log = { head: 0, held: new Set(), asked: 0, looks: 0 };
  const sources = {
    heads: {
      ...Object.fromEntries(publishers.map((publisher) => [publisher, async () => 0])),
      'call-control': async () => (log.asked++, log.head),
      ...heads,
    },
    async holdsAll(stretches) {
      log.looks++;
      return stretches.every(({ after, upTo }) =>
        Array.from({ length: upTo - after }, (_, index) => after + index + 1).every((at) => log.held.has(at)),
      );
    },
  };
  return { log, catchUp: new CatchUp(sources, { ask: 20, poll: 1, round: 20_000, reader: 20_000, ...ms }) };
}

it('waits for an event that a later one has overtaken', async () => {
  const { log, catchUp } = setUp();
  Object.assign(log, { head: 2, held: new Set([2]) });
  const answer = catchUp.isBehind();
  await vi.waitUntil(() => log.looks > 3);
  log.held.add(1);
  expect(await answer).toBe(false);
});

it('asks once more for a thousand who come during a round, and waits for what they had committed', async () => {
  const { log, catchUp } = setUp();
  log.head = 1;
  const first = catchUp.isBehind();
  await vi.waitUntil(() => log.looks > 0);
  log.head = 2;
  const later = Array.from({ length: 1_000 }, async () => [await catchUp.isBehind(), log.held.size].join());
  log.held.add(1);
  expect(await first).toBe(false);
  log.held.add(2);
  expect([new Set(await Promise.all(later)), log.asked]).toEqual([new Set(['false,2']), 2]);
});

it('waits only once for an event that does not come, and is behind until it does', async () => {
  const { log, catchUp } = setUp({}, { round: 30 });
  log.head = 1;
  expect(await catchUp.isBehind()).toBe(true);
  log.looks = 0;
  expect([await catchUp.isBehind(), log.looks]).toEqual([true, 2]);
  log.held.add(1);
  expect(await catchUp.isBehind()).toBe(false);
});

it.each([
  ['is silent', () => new Promise(() => undefined)],
  ['fails', () => Promise.reject(new Error('down'))],
])('cannot vouch for a service that %s', async (_, head) => {
  expect(await setUp({ 'bearer-policy': head }).catchUp.isBehind()).toBe(true);
});
