/** The checks of raises, on histories small enough to read. Times are in ms, and a frame's cursor is its time. */
import { beforeEach, describe, expect, it } from 'vitest';
import { monitorId, standbyId } from './cast.js';
import { acknowledgementsAreTrue, cancelsEndOnlyTheSeen, escalatedOnce } from './checks/answers.js';
import { judgeDeliveries } from './checks/delivery.js';
import { judgeFates } from './checks/fates.js';
import { pressesIn } from './checks/presses.js';

const [groupId, driver, medic, chief] = ['group-4', 'driver-4', 'medic-4', 'chief-4'].map(
  (name) => `sip:${name}@mcptt.local`,
);
const everyone = [driver, medic, chief, monitorId];
const at = (ms) => ({ cursor: String(ms).padStart(6, '0'), time: new Date(ms).toISOString() });
const during = (ms) => ({ outcome: 'confirmed', sentAt: ms - 5, answeredAt: ms + 5 });

let history, first, repeat;

function tell(listeners, ms, type, raise, more = {}) {
  for (const listener of listeners)
    history.heard[listener].push({ type, ...at(ms), flowId: raise.flowId, raise, ...more });
}

function snapshot(listeners, ms, shown = {}) {
  const empty = { groups: [], calls: [], alerts: [], raises: [] };
  for (const listener of listeners)
    history.heard[listener].push({ type: 'snapshot', ...at(ms), ...empty, ...shown });
}

function press(ms) {
  const raise = { flowId: `flow-${ms}`, userId: driver, groupId, location: { latitude: ms, longitude: 8 } };
  history.commands.push({ name: 'emergency', mark: at(ms).time, ...raise, ...during(ms) });
  return raise;
}

const cancel = (ms, userId, seenFlowId) =>
  history.commands.push({ name: 'cancel emergency', userId, groupId, seenFlowId, ...during(ms) });
const answer = (ms, { flowId }, automatic = false) =>
  history.steps.push({ type: 'member.acknowledged', userId: chief, flowId, automatic, ...during(ms) });
const move = (ms, userId, affiliates, more = {}) =>
  history.moves.push({ userId, groupId, affiliates, ...during(ms), ...more });
const stateOf = ({ flowId, location }) => ({ groupId, emergency: { flowId, initiator: driver, location } });
const escalate = (ms, raise, listeners = [driver, monitorId, standbyId]) =>
  tell(listeners, ms, 'raise.unanswered', raise, { cause: 'no-answer' });
const acknowledged = (ms, raise) =>
  tell([driver], ms, 'raise.acknowledged', { ...raise, acknowledgedBy: chief });

beforeEach(() => {
  const listeners = [...everyone, standbyId];
  history = {
    commands: [],
    steps: [],
    moves: [],
    heard: Object.fromEntries(listeners.map((id) => [id, []])),
  };
  for (const userId of [driver, medic, chief]) move(10, userId, true);
  snapshot(listeners, 20);
  first = press(100);
  tell(everyone, 100, 'group.state-changed', first, { raise: undefined, state: stateOf(first) });
  repeat = press(200);
});

it('takes no late entrant for a witness of when the others were told', () => {
  const slow = press(300);
  history.commands.at(-1).answeredAt = 900;
  snapshot(everyone, 500, { raises: [slow] });
  tell([standbyId], 700, 'call.incoming', slow);
  const { deliveries } = judgeDeliveries(pressesIn(history));
  expect(
    deliveries.filter(({ press }) => press.flowId === slow.flowId).map(({ verdict }) => verdict),
  ).toEqual(Array(3).fill('shown by a snapshot'));
});

describe('a repeat that the others heard', () => {
  const toMedic = (ms, type, raise = repeat) => tell([medic], ms, type, raise);
  const shown = (ms) => snapshot([medic], ms, { raises: [repeat] });
  const standing = (ms) => snapshot([medic], ms, { groups: [stateOf(press(250))] });

  it.each([
    ['heard', 'it came', () => toMedic(200, 'raise.repeated')],
    ['missed', 'nothing came', () => undefined],
    [
      'missed',
      'it had the old place',
      () => toMedic(200, 'raise.repeated', { ...first, flowId: repeat.flowId }),
    ],
    [
      'missed',
      'it had the old flow',
      () => toMedic(200, 'raise.repeated', { ...repeat, flowId: first.flowId }),
    ],
    ['missed', 'only the state was told', () => toMedic(200, 'group.state-changed')],
    ['missed', 'only its escalation was told', () => toMedic(1_200, 'raise.unanswered')],
    ['shown by a snapshot', 'it fell in a gap', () => shown(300)],
    ['missed', 'the gap began after it', () => (toMedic(201, 'floor.idle'), shown(300))],
    ['missed', 'the gap ended before it', () => snapshot([medic], 199)],
    ['missed', 'the snapshot lacks it', () => snapshot([medic], 300)],
    ['excused', 'it was cancelled in the gap', () => (cancel(250, chief), snapshot([medic], 300))],
    ['missed', 'it was cancelled after the gap', () => (cancel(350, chief), snapshot([medic], 300))],
    ['missed', 'another withdrew in the gap', () => (cancel(250, medic), snapshot([medic], 300))],
    ['excused', 'a person answered in the gap', () => (answer(220, repeat), standing(300))],
    ['missed', 'a device answered in the gap', () => (answer(220, repeat, true), standing(300))],
    [
      'missed',
      'it was answered, and its state is not shown',
      () => (answer(220, repeat), snapshot([medic], 300)),
    ],
    [undefined, 'the listener was leaving', () => move(208, medic, false)],
    [undefined, 'the listener was coming back', () => (move(150, medic, false), move(198, medic, true))],
    [undefined, 'the affiliation is in doubt', () => move(150, medic, true, { outcome: 'unknown' })],
    ['missed', 'the listener left afterwards', () => move(220, medic, false)],
  ])('is %s if %s', (verdict, _name, happen) => {
    tell([chief, monitorId], 200, 'raise.repeated', repeat);
    happen();
    const { deliveries } = judgeDeliveries(pressesIn(history));
    const delivery = deliveries.find(
      ({ press, listener }) => press.flowId === repeat.flowId && listener === medic,
    );
    expect(delivery?.verdict).toBe(verdict);
  });
});

it('does not take a later snapshot for a repeat that nobody heard', () => {
  tell(everyone, 250, 'floor.idle', first);
  snapshot(everyone, 300, { raises: [repeat] });
  expect(
    judgeDeliveries(pressesIn(history)).wrongs.filter((wrong) => wrong.includes('never heard')),
  ).toHaveLength(3);
});

it.each([
  ['made none', () => history.commands.pop()],
  ['had every one in a gap', () => snapshot(everyone, 300, { raises: [repeat] })],
])('fails a run that judged no repeat, because it %s', (_name, happen) => {
  happen();
  expect(judgeDeliveries(pressesIn(history)).wrongs).toEqual([expect.stringContaining('no repeat')]);
});

it.each([
  ['left waiting', 'nothing happens', () => undefined],
  ['left waiting', 'only the monitor is told', () => escalate(1_100, first, [monitorId])],
  ['reported unanswered', 'the sender is told', () => escalate(1_100, first)],
  ['answered', 'a later raise is', () => (answer(300, repeat), acknowledged(300, first))],
  ['ended', 'it is cancelled', () => cancel(500, driver)],
  [
    'left waiting',
    'a later one is escalated before that',
    () => (escalate(1_200, repeat), cancel(1_500, driver)),
  ],
  [
    'settled in a gap',
    'a snapshot has its escalation',
    () => snapshot([driver], 1_500, { raises: [{ ...first, unansweredAt: at(1_100).time }] }),
  ],
  ['left waiting', 'a snapshot drops it for no reason', () => snapshot([driver], 1_500)],
])('finds a raise %s if %s', (fate, _name, happen) => {
  happen();
  expect(judgeFates(pressesIn(history)).fates[0]).toBe(fate);
});

it.each([
  [
    undefined,
    'an answer after an escalation',
    () => (
      escalate(1_100, first),
      answer(1_200, repeat),
      acknowledged(1_200, first),
      acknowledged(1_200, repeat)
    ),
  ],
  ['escalated twice', 'a second escalation', () => (escalate(1_100, first), escalate(2_100, first))],
  ['told 0 times', 'an escalation group left out', () => escalate(1_100, first, [driver, monitorId])],
  [
    'after a person',
    'a needless escalation',
    () => (answer(300, first), acknowledged(300, first), escalate(1_100, first)),
  ],
  ['no such answer', "a device's answer", () => (answer(300, first, true), acknowledged(300, first))],
  ['no such answer', 'an answer to an earlier raise', () => (answer(300, first), acknowledged(300, repeat))],
  ['no such answer', 'an answer yet to be sent', () => (acknowledged(300, first), answer(400, first))],
  ['a person answered', 'an answer kept from the sender', () => answer(300, first)],
  [undefined, 'a cancel of the latest raise', () => cancel(300, chief, repeat.flowId)],
  ['in spite of', 'a cancel of an earlier one', () => cancel(300, chief, first.flowId)],
])('says "%s" of %s', (words, _name, happen) => {
  happen();
  const presses = pressesIn(history);
  const wrongs = [
    ...escalatedOnce(presses),
    ...acknowledgementsAreTrue(presses),
    ...cancelsEndOnlyTheSeen(presses, history.commands),
    ...judgeFates(presses).wrongs.filter((wrong) => wrong.startsWith('a person')),
  ];
  if (words) expect(wrongs).toContainEqual(expect.stringContaining(words));
  else expect(wrongs).toEqual([]);
});
