import { beforeAll, expect, it } from 'vitest';
import { check } from './check.js';
import { judgeDeliveries } from './checks/delivery.js';
import { pressesIn } from './checks/presses.js';
import { runChaos } from './run.js';

const faults = [
  'kill call-control',
  'pause call-control',
  'kill gateway',
  'kill bearer-policy',
  'crash PostgreSQL',
  "silence clients' connections",
  'publish garbage',
];

let run;
beforeAll(async () => {
  run = await runChaos({
    seed: process.env.MCPTT_TEST_SEED ?? '1',
    faults,
    plantSwallowedRepeat: true,
    report: () => undefined,
  });
}, 360_000);

const failed = (history, seen) =>
  Object.entries(check(history, seen)).filter(([, wrongs]) => wrongs.length > 0);

it('keeps its promises through a short run of faults', () => {
  expect(failed(run.history, run.seen)).toEqual([]);
  expect(run.history.commands.filter(({ outcome }) => outcome === 'confirmed').length).toBeGreaterThan(10);
  expect(run.seen.parked.length).toBeGreaterThan(0);
});

it('notices a swallowed repeat, of which the record shows no sign', () => {
  const { history, seen } = run.planted;
  const swallowed = history.commands.at(-2);
  const known = failed(run.history, run.seen).map(([name]) => name);
  const added = failed(history, seen).filter(([name]) => !known.includes(name));
  expect(added.map(([name]) => name)).toEqual(['every raise was heard by all who should']);

  const { deliveries } = judgeDeliveries(pressesIn(history));
  const missed = deliveries.filter(({ verdict }) => verdict === 'missed');
  // The driver's medic, trainee and rover, two chiefs and the monitor.
  expect(missed.map(({ press }) => [press.kind, press.flowId])).toEqual(
    Array(6).fill(['repeat', swallowed.flowId]),
  );
});

const confirmed = ({ commands }) => commands.find(({ outcome, flowId }) => outcome === 'confirmed' && flowId);
const remove = (items, matches) => items.splice(items.findIndex(matches), 1);

it.each([
  [
    'a lost command',
    'confirmed command',
    (history, { trail }) => remove(trail, ({ data }) => data.deviceTime === confirmed(history).mark),
  ],
  [
    'a doubled command',
    'confirmed command',
    (history, { trail }) => trail.push(trail.find(({ data }) => data.deviceTime === confirmed(history).mark)),
  ],
  ['a refusal that took effect', 'refused', (history) => (confirmed(history).outcome = 'refused')],
  [
    'a lost acknowledgement',
    'acknowledgement',
    ({ steps }, { trail }) => {
      const { flowId, userId } = steps.find(
        ({ automatic, outcome, mayBeMoot }) => automatic && outcome === 'confirmed' && !mayBeMoot,
      );
      remove(
        trail,
        ({ type, correlationid, actor, data }) =>
          type === 'mcptt.member.acknowledged.v1' &&
          correlationid === flowId &&
          actor === userId &&
          data.automatic,
      );
    },
  ],
  [
    'an emergency that failed',
    'got through',
    ({ commands }) => (commands.find(({ mustSucceed }) => mustSucceed).outcome = 'unknown'),
  ],
  ['a lost event', 'whole', (_history, { trail }) => trail.pop()],
  [
    'a listener who missed the news',
    'listener',
    ({ heard }) => Object.values(heard).forEach((frames) => frames.splice(1)),
  ],
  [
    'a bearer left behind',
    'bearers',
    (_history, { bearers }) => bearers.push({ callId: 'ended', userId: 'x', level: 'emergency' }),
  ],
  [
    'a flow with no verdict',
    'flow',
    (_history, { trail }) => remove(trail, ({ type }) => type === 'mcptt.bearers.adjusted.v1'),
  ],
  [
    'an episode that never closed',
    'read models',
    (_history, { openEpisodes }) => openEpisodes.push({ id: 'stale' }),
  ],
])('notices %s', (_name, words, plant) => {
  const { history, seen } = structuredClone({ history: run.history, seen: run.seen });
  plant(history, seen);
  expect(failed(history, seen).map(([name]) => name)).toContainEqual(expect.stringContaining(words));
});
