import { describe, expect, it } from 'vitest';
import { arbitrate, longestQueue, nextDeadline, openFloor } from './arbiter.js';
import { defaultTimers } from './floor.js';

const standings = {
  a: {},
  b: {},
  c: {},
  chief: { priority: 200 },
  scout: { rank: 'imminent-peril' },
  trapped: { rank: 'emergency' },
  injured: { rank: 'emergency', priority: 200 },
  listener: { mayTalk: false },
};
const asks = (userId, more = {}) => ({ type: 'request', userId, queueing: true, ...more });
const [releases, talks, asksPosition] = ['release', 'media', 'position'].map((type) => (userId) => ({
  type,
  userId,
}));
const becomes = (userId, standing) => ({ type: 'roster', lively: false, change: { [userId]: standing } });

/** A number in the history is so many milliseconds passing. An expectation is "<signal> <to whom> <detail>". */
function given(...history) {
  const people = { ...standings };
  const roster = {
    standingOf: (id) =>
      (id in people ? people[id] : {}) && { rank: 'normal', priority: 0, mayTalk: true, ...people[id] },
    size: 8,
    originator: 'a',
    timers: defaultTimers,
  };
  let [floor, now] = [openFloor(roster, 0), 0];
  function run(step) {
    const lines = [];
    const apply = (input) => {
      const result = arbitrate(floor, roster, input, now);
      floor = result.floor;
      for (const { type, to = 'all', cause, position, talker } of result.signals)
        lines.push([type, to, cause ?? position ?? talker].join(' ').trim());
      if (result.changes.some((change) => change.kind === 'hang-time-over')) lines.push('hang-time-over');
    };
    if (typeof step === 'number') {
      const until = now + step;
      while (nextDeadline(floor) <= until) apply(((now = nextDeadline(floor)), { type: 'tick' }));
      now = until;
    } else {
      Object.assign(people, step.change);
      apply(step);
    }
    return lines;
  }
  history.forEach(run);
  return { when: (...steps) => ({ then: (...expected) => expect(steps.flatMap(run)).toEqual(expected) }) };
}

describe("NIST's on-network scenarios", () => {
  it('release', () => given(asks('a')).when(releases('a')).then('idle all'));
  it('granted', () => given(asks('a'), releases('a')).when(asks('b')).then('granted b', 'taken all b'));
  it('revoke', () =>
    given(asks('a'))
      .when(asks('chief'), releases('a'))
      .then('revoke a pre-empted', 'queued chief 1', 'granted chief', 'taken all chief'));
  it('deny', () =>
    given(asks('a'))
      .when(asks('b', { queueing: false }))
      .then('deny b floor-taken'));
  it('queue and cancel', () =>
    given(asks('a'))
      .when(asks('b'), asksPosition('b'), releases('b'), releases('a'))
      .then('queued b 1', 'queued b 1', 'taken b a', 'idle all'));
  it('queue and granted', () =>
    given(asks('a')).when(asks('b'), releases('a')).then('queued b 1', 'granted b', 'taken all b'));
});

describe('rank', () => {
  it.each([
    ['trapped', 'chief'],
    ['trapped', 'scout'],
    ['scout', 'chief'],
  ])('lets %s override %s at once', (winner, loser) =>
    given(asks(loser))
      .when(asks(winner, { queueing: false }))
      .then(`revoke ${loser} pre-empted`, `granted ${winner}`, `taken all ${winner}`),
  );

  it('queues a user in emergency first behind another, whatever their priority or their radio supports', () =>
    given(asks('trapped'), asks('chief'), asks('scout'))
      .when(asks('injured', { queueing: false }), asksPosition('scout'), asksPosition('chief'))
      .then('queued injured 1', 'queued scout 2', 'queued chief 3'));

  it('caps the priority that a client asks for', () =>
    given(asks('a'))
      .when(asks('b', { priority: 255 }))
      .then('queued b 1'));

  it('lets a queued user override on entering emergency', () =>
    given(asks('a'), asks('c'), asks('b'))
      .when(becomes('b', { rank: 'emergency' }))
      .then('revoke a pre-empted', 'granted b', 'taken all b'));

  it('turns the last away from a full queue, never an emergency', () => {
    const crowd = Array.from({ length: longestQueue }, (_, index) => asks(`user-${index}`));
    given(asks('trapped'), ...crowd)
      .when(asks('b'), asks('injured'))
      .then('deny b queue-full', 'deny user-252 queue-full', 'queued injured 1');
  });
});

describe('rights', () => {
  it('denies a receive-only member', () => given().when(asks('listener')).then('deny listener receive-only'));
  it('takes the floor from a talker who loses the right', () =>
    given(asks('a'))
      .when(becomes('a', { mayTalk: false }))
      .then('revoke a no-permission', 'idle all'));
  it('passes it on when the talker leaves', () =>
    given(asks('a'), asks('b')).when(becomes('a', undefined)).then('granted b', 'taken all b'));
  it('ignores one who is not a participant', () =>
    given(becomes('b', undefined)).when(asks('b'), talks('b')).then());
  it('tells one who sends without permission to stop, three times', () =>
    given()
      .when(talks('b'), talks('b'), 9_000)
      .then(...Array(3).fill('revoke b no-permission')));
});

const speech = (userId, seconds) => Array.from({ length: seconds }, () => [talks(userId), 1_000]).flat();

describe('a stuck key', () => {
  const overruns = (userId) => [asks(userId), asks('b'), ...speech(userId, 30)];
  const heldBack = (userId) => [...overruns(userId), releases(userId), asks(userId), talks('b')];

  it.each(['trapped', 'scout', 'chief'])(
    'of %s waits for the next in the queue, however it asks',
    (stuck) => {
      const turn = ['granted b', 'taken all b', `queued ${stuck} 1`];
      given(...overruns(stuck))
        .when(releases(stuck), asks(stuck), ...speech('b', 2), 999)
        .then(...turn);
      given(...overruns(stuck))
        .when(asks(stuck), ...speech('b', 2), 999)
        .then(...turn);
      given(...overruns(stuck), ...speech(stuck, 3))
        .when(asks(stuck))
        .then(`queued ${stuck} 1`);
      given(...heldBack(stuck))
        .when(releases(stuck), asks(stuck), becomes('c', {}))
        .then(`taken ${stuck} b`, `queued ${stuck} 1`);
    },
  );
  it('has its usual effect after the turn', () => {
    given(...heldBack('trapped'))
      .when(3_000)
      .then('revoke b pre-empted', 'granted trapped', 'taken all trapped');
    given(...heldBack('chief'))
      .when(3_000)
      .then('revoke b pre-empted');
    given(...heldBack('a'))
      .when(3_000)
      .then();
  });
  it("counts the turn from the next talker's first packet", () =>
    given(...overruns('trapped'), asks('trapped'), 2_500, talks('b'))
      .when(2_999)
      .then());
  it('gets the floor as soon as the turn is given up, or if nobody waits', () => {
    given(...heldBack('trapped'))
      .when(releases('b'))
      .then('granted trapped', 'taken all trapped');
    given(...overruns('trapped'), releases('b'))
      .when(asks('trapped'))
      .then('idle all', 'granted trapped', 'taken all trapped');
  });
  it("holds back nobody else's emergency", () => {
    given(...heldBack('trapped'))
      .when(asks('injured'))
      .then('revoke b pre-empted', 'granted injured', 'taken all injured');
    given(...heldBack('trapped'), asks('c'))
      .when(becomes('c', { rank: 'emergency' }))
      .then('revoke b pre-empted', 'granted c', 'taken all c');
  });
  it('is not assumed of one who let go in time', () =>
    given(asks('trapped'), asks('b'), releases('trapped'))
      .when(asks('trapped'))
      .then('revoke b pre-empted', 'granted trapped', 'taken all trapped'));
});

describe('timers', () => {
  it('frees the floor of a silent talker', () => {
    given(asks('trapped'), talks('trapped')).when(3_999).then();
    given(asks('trapped'), talks('trapped')).when(4_000).then('idle all');
  });
  it('revokes a burst that is too long, and passes the floor on after the grace', () =>
    given(asks('a'), asks('b'), ...speech('a', 29))
      .when(...speech('a', 4))
      .then(...Array(3).fill('revoke a too-long'), 'granted b', 'taken all b'));
  it('repeats a grant from the queue until its user is heard', () => {
    given(asks('a'), asks('b'), releases('a')).when(3_999).then('granted b', 'granted b');
    given(asks('a'), asks('b'), releases('a'), talks('b')).when(3_999).then();
  });
  it('answers a repeated request alike', () =>
    given(asks('a'), asks('b')).when(asks('a'), asks('b')).then('granted a', 'queued b 1'));
  it('repeats Floor Idle, and reports the end of the hang time', () =>
    given(asks('a'), releases('a'))
      .when(30_000)
      .then(...Array(9).fill('idle all'), 'hang-time-over'));
  it('starts the hang time afresh when the call rises', () =>
    given(29_000, { type: 'roster', lively: true }).when(29_000).then());
});
