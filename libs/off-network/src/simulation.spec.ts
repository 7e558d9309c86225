import { ProblemError } from '@mcptt/contracts';
import { expect, it } from 'vitest';
import { Field, seeded } from './field.fixture.js';

const firstSeed = Number(process.env.MCPTT_TEST_SEED ?? 1);
const runs = Number(process.env.MCPTT_TEST_RUNS ?? 150);

function simulate(seed) {
  const random = seeded(seed);
  const upTo = (count) => Math.floor(random() * count);
  const f = new Field(random);
  const names = Array.from({ length: 2 + upTo(19) }, (_, index) => (index === 1 ? 'chief' : `d${index}`));
  const group =
    random() < 0.3
      ? { imminentPerilTimeoutMs: 60_000, emergencyTimeoutMs: random() < 0.5 ? 90_000 : null }
      : {};
  for (const name of names)
    f.add(name, { skewMs: (random() - 0.5) * [0, 10_000, 7_200_000][upTo(3)], profile: { group } });

  let side = {};
  f.network.weather = (from, to) =>
    side[from] !== side[to] || random() < 0.3 ? undefined : random() * (random() < 0.05 ? 3_000 : 30);
  const actions = [
    (name) => f.devices[name].raise('imminent-peril'),
    (name) => f.devices[name].raise('imminent-peril'),
    (name) => f.devices[name].raise('emergency'),
    (name) => f.devices[name].cancel(),
    () => f.devices.chief.cancel(),
    () => f.devices.chief.cancel(),
    (name) => f.devices[name].call(),
    (name) => f.devices[name].leave(),
    (name) => f.reboot(name),
    () => (side = Object.fromEntries(names.map((name) => [name, upTo(3)]))),
    () => (side = {}),
  ];
  for (let step = 0; step < 40; step++) {
    try {
      actions[upTo(actions.length)](names[upTo(names.length)]);
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
    }
    f.pass([10, 500, 15_000][upTo(3)] * random());
  }

  // The partitions heal. The loss stays.
  side = {};
  for (const name of names) f.devices[name].call();
  f.pass(300_000);
  return Object.assign(f, { lapses: 'imminentPerilTimeoutMs' in group });
}

it('ends with every device agreeing on the call, its type and who set it', () => {
  const outcomes = new Set();
  for (let seed = firstSeed; seed < firstSeed + runs; seed++) {
    const f = simulate(seed);
    const devices = Object.values(f.devices);
    const because = `MCPTT_TEST_SEED=${seed}`;
    expect(f.views(), because).toHaveLength(1);
    expect(
      new Set(devices.map((device) => `${device.status().phase} ${device.status().call.callId}`)).size,
      because,
    ).toBe(1);
    expect(f.pass(60_000).length, `the air is quiet, ${because}`).toBeLessThan(80);
    outcomes.add(devices[0].status().view.type);

    const acts = devices
      .flatMap(({ journal }) => journal.records)
      .filter((record) => record.source === 'own');
    const untouched = acts.filter((act) =>
      acts.every((other) => other.change === 'started' || other.type !== act.type),
    );
    if (!f.lapses && untouched.length > 0)
      expect(f.views()[0], `what nobody ended stands, ${because}`).not.toMatch(/^normal/);

    for (const { journal } of devices) {
      const ended = new Set();
      for (const { type, raisedAt, change } of journal.records) {
        if (change === 'ended') ended.add(type + raisedAt);
        else expect(ended.has(type + raisedAt), `what has ended does not come back, ${because}`).toBe(false);
      }
    }
  }
  if (runs > 100) expect(outcomes.size).toBe(3);
}, 600_000);
