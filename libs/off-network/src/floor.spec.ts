/** The off-network floor scenarios of NIST's test suite (NISTIR 8236), and what they leave out. */
import { decodeFloor, encodeFloor } from '@mcptt/floor-control';
import { expect, it } from 'vitest';
import { silentFloor, stepFloor } from './floor.js';

/** Steps are "<device> <input>", or so many milliseconds. A step that begins with "!" reaches nobody. */
function play(settings, ...steps) {
  const names = ['a', 'b', 'c'];
  const floors = Object.fromEntries(names.map((name) => [name, silentFloor]));
  const ssrcOf = (name) => 3 - names.indexOf(name);
  const sent = [];
  let [now, air] = [0, []];

  function apply(name, input, lost = false) {
    const me = {
      userId: name,
      ssrc: ssrcOf(name),
      priority: 0,
      rank: 'normal',
      queueing: true,
      maxTalkMs: 30_000,
      ...settings.all,
      ...settings[name],
    };
    const { floor, send } = stepFloor(floors[name], input, me, now);
    floors[name] = floor;
    sent.push(...send.map(({ type }) => `${name} ${type}`));
    const heard = send.map((message) => ({ type: 'message', message: decodeFloor(encodeFloor(message))[0] }));
    if (input.type === 'speak') heard.push({ type: 'media', ssrc: me.ssrc });
    if (!lost) air.push(...heard.map((message) => [name, message]));
  }
  for (const step of [...steps, 2]) {
    if (typeof step === 'string') {
      const [name, type] = step.replace('!', '').split(' ');
      apply(name, { type }, step.startsWith('!'));
    }
    for (let ms = 0; ms < Number(step); ms++, now++) {
      for (const [from, input] of air.splice(0))
        for (const name of names) if (name !== from) apply(name, input);
      for (const name of names) apply(name, { type: 'tick' });
    }
  }
  return { sent, states: names.map((name) => floors[name].state).join(' '), queue: floors.a.queue };
}
const times = (count, line) => Array(count).fill(line);
const aTalks = ['a originate', 5];

it('session start: normal', () =>
  expect(play({}, 'a originate')).toMatchObject({
    sent: ['a granted'],
    states: 'has-permission no-permission no-permission',
  }));

it('session start: message lost', () => {
  expect(play({}, '!a originate').states).toBe('has-permission silence silence');
  expect(play({}, '!a originate', 'a speak').states).toBe('has-permission no-permission no-permission');
});

it('session start, private call', () =>
  expect(play({ a: { isPrivate: true } }, ...aTalks, 'a let-go', 5, 'b press', 5, 'b speak')).toMatchObject({
    sent: ['a granted', 'a release', 'b request', 'a granted'],
    states: 'no-permission has-permission no-permission',
  }));

it('request, idle', () =>
  expect(play({}, 'a press', 125)).toMatchObject({
    sent: [...times(3, 'a request'), 'a taken'],
    states: 'has-permission no-permission no-permission',
  }));

it('request, idle bis', () => {
  const { sent, states } = play({}, 'a press', 'c press', 200, 'c ask-position', 5, 'a let-go', 4_100);
  expect(sent.filter((line) => line.startsWith('a'))).toEqual([
    ...times(3, 'a request'),
    'a taken',
    ...times(2, 'a queue-position-info'),
    ...times(4, 'a granted'),
  ]);
  expect([sent.includes('c taken'), states]).toEqual([false, 'silence no-permission silence']);
});

it('request, denied', () =>
  expect(play({ all: { queueing: false } }, ...aTalks, 'b press', 5)).toMatchObject({
    sent: ['a granted', 'b request', 'a deny'],
    states: 'has-permission no-permission no-permission',
  }));

it.each([{ priority: 1 }, { rank: 'imminent-peril' }, { rank: 'emergency' }])(
  'request, pre-emptive: %j',
  (b) =>
    expect(play({ b }, ...aTalks, 'b press', 5, 'b speak')).toMatchObject({
      sent: ['a granted', 'b request', 'a granted'],
      states: 'no-permission has-permission no-permission',
    }),
);

it('request, queued', () =>
  expect(play({}, ...aTalks, 'b press', 5, 'a let-go', 5, 'b take-up', 'b speak')).toMatchObject({
    sent: ['a granted', 'b request', 'a queue-position-info', 'a granted'],
    states: 'no-permission has-permission no-permission',
  }));

it('release: normal', () => expect(play({}, ...aTalks, 'a let-go').states).toBe('silence silence silence'));

it.each([
  ['after request', ['b press', 'b let-go']],
  ['while queued', ['b press', 5, 'b let-go']],
])('release: %s', (_name, steps) => {
  const { queue, states } = play({}, ...aTalks, ...steps, 5);
  expect([queue, states.split(' ')[0], states.includes('queued')]).toEqual([[], 'has-permission', false]);
});

it('release: during grant while queued', () => {
  const { sent, states } = play({}, ...aTalks, 'b press', 5, '!a let-go', 81, 'b let-go', 4_100);
  expect([sent.slice(3), states]).toEqual([
    ['a granted', 'a granted', 'b release'],
    'silence silence silence',
  ]);
});

it('release, pre-empted arbitrator', () => {
  const { sent, states } = play(
    { all: { queueing: false }, b: { priority: 1 } },
    ...aTalks,
    'b press',
    300,
    'c press',
    5,
    'b let-go',
  );
  expect(sent).toEqual([
    'a granted',
    'b request',
    ...times(4, 'a granted'),
    'c request',
    'a deny',
    'b deny',
    'b release',
  ]);
  expect(states).toBe('silence silence silence');
});

it('hands the queue over with the floor', () =>
  expect(
    play(
      {},
      ...aTalks,
      'b press',
      'c press',
      5,
      'a let-go',
      5,
      'b take-up',
      'b speak',
      5,
      'b let-go',
      5,
      'c take-up',
      'c speak',
    ).states,
  ).toBe('no-permission no-permission has-permission'));

it('lets nobody override a user in emergency', () =>
  expect(play({ all: { rank: 'emergency' }, b: { priority: 255 } }, ...aTalks, 'b press', 5).states).toBe(
    'has-permission queued no-permission',
  ));

it('leaves the higher rank talking when loss has made two talkers', () =>
  expect(
    play({ b: { rank: 'emergency' } }, '!a originate', '!b originate', 'a speak', 'b speak', 5).states,
  ).toBe('no-permission has-permission no-permission'));
