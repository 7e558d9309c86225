import { beforeAll, expect, it } from 'vitest';
import { check } from './check.js';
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
  run = await runChaos({ seed: process.env.MCPTT_TEST_SEED ?? '1', faults, report: () => undefined });
}, 360_000);

const failed = (history, seen) =>
  Object.entries(check(history, seen)).filter(([, wrongs]) => wrongs.length > 0);

it('keeps its promises through a short run of faults', () => {
  expect(failed(run.history, run.seen)).toEqual([]);
  expect(run.history.commands.filter(({ outcome }) => outcome === 'confirmed').length).toBeGreaterThan(10);
  expect(run.seen.parked.length).toBeGreaterThan(0);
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
    (_history, { trail }) => remove(trail, ({ type }) => type === 'mcptt.member.acknowledged.v1'),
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
  const { history, seen } = structuredClone(run);
  plant(history, seen);
  expect(failed(history, seen).map(([name]) => name)).toContainEqual(expect.stringContaining(words));
});
