import fc from 'fast-check';
import { expect, it } from 'vitest';
import { arbitrate, nextDeadline, openFloor } from './arbiter.js';
import { defaultTimers, talkerRanks } from './floor.js';
import { notQueued } from './messages.js';
import { listening, participate } from './participant.js';

const seed = Number(process.env.MCPTT_TEST_SEED ?? 24_380);
const users = ['a', 'b', 'c', 'd'];
const user = fc.constantFrom(...users);
const actions = fc.array(
  fc.tuple(
    fc.integer({ min: 0, max: 15 }),
    fc.constantFrom('press', 'press', 'let-go', ...talkerRanks),
    user,
  ),
  { minLength: 10, maxLength: 40 },
);
/** The delays with which a packet's copies arrive, in steps of 100 ms. With none, it is lost. */
const fates = fc.infiniteStream(fc.array(fc.nat(8), { maxLength: 2 }));

it('never has two talkers, and comes to rest, when packets are lost, doubled and reordered', () => {
  const seen = new Set();
  fc.assert(
    fc.property(actions, fates, (script, fate) => {
      const ranks = {};
      const standingOf = (id) => ({
        rank: ranks[id] ?? 'normal',
        priority: id === 'd' ? 9 : 0,
        mayTalk: true,
      });
      const roster = { standingOf, size: users.length, originator: 'a', timers: defaultTimers };
      const radios = Object.fromEntries(users.map((id) => [id, listening]));
      let [floor, now, inFlight] = [openFloor(roster, 0), 0, []];
      /** Those whom the server has granted the floor, and not yet told otherwise. Its messages alone decide this. */
      const entitled = new Set();
      const post = (deliver) =>
        fate.next().value.forEach((delay) => inFlight.push({ at: now + 100 * delay, deliver }));

      function atServer(input) {
        const result = arbitrate(floor, roster, input, now);
        floor = result.floor;
        for (const signal of result.signals) {
          seen.add(signal.type);
          if (signal.type === 'granted') entitled.add(signal.to);
          for (const id of signal.to ? [signal.to] : users.filter((other) => other !== signal.talker)) {
            if (signal.type === 'taken' || signal.type === 'idle') entitled.delete(id);
            const type = signal.type === 'queued' ? 'queue-position-info' : signal.type;
            const sequence = type === 'taken' || type === 'idle' ? floor.sequence : undefined;
            post(() =>
              atRadio(id, { type, sequence, queueInfo: { position: signal.position ?? notQueued } }),
            );
          }
        }
        expect([...entitled], 'only the one whose packets are relayed is entitled').toEqual(
          floor.talker ? [floor.talker.userId] : [],
        );
      }
      function atRadio(userId, input) {
        const { participant, send } = participate(radios[userId], input, now);
        radios[userId] = participant;
        if (send)
          post(() =>
            atServer({ type: send === 'queue-position-request' ? 'position' : send, userId, queueing: true }),
          );
      }
      function pass(steps) {
        for (let step = 0; step < steps; step++) {
          now += 100;
          const due = inFlight.filter(({ at }) => at <= now);
          inFlight = inFlight.filter(({ at }) => at > now);
          for (const { deliver } of due) deliver();
          if (nextDeadline(floor) <= now) atServer({ type: 'tick' });
          for (const userId of users) {
            atRadio(userId, 'tick');
            if (radios[userId].state === 'has-permission' && now % 500 === 0)
              post(() => atServer({ type: 'media', userId }));
          }
        }
      }

      for (const [steps, action, userId] of script) {
        if (talkerRanks.includes(action))
          atServer(((ranks[userId] = action), { type: 'roster', lively: false }));
        else atRadio(userId, action);
        pass(steps);
      }
      for (let second = 0; second < 30; second++) {
        for (const userId of users) atRadio(userId, 'let-go');
        pass(10);
      }
      expect([floor.talker, floor.queue]).toEqual([undefined, []]);
      expect(users.map((id) => radios[id].state)).toEqual(users.map(() => 'no-permission'));
    }),
    { seed, numRuns: 200 },
  );
  expect([...seen].sort()).toEqual(['granted', 'idle', 'queued', 'revoke', 'taken']);
});
