import { describe, expect, it } from 'vitest';
import { callView } from '../state/views.js';
import * as act from './scenario.fixture.js';

const {
  affiliates,
  alerts,
  answers,
  brigade,
  calls,
  capacityIs,
  given,
  groupIs,
  picksUp,
  rings,
  timePasses,
  userIs,
  verdictsArrive,
} = act;
const limited = (id) => userIs(id, { permissions: act.permissions[id], maxSimultaneousCalls: 1 });
const group = (id, members, fields?) => [
  groupIs(id, members, fields),
  ...members.map((member) => affiliates(member, id)),
];
const callOn = (id, by, type = 'normal') => [calls(by, type, id), verdictsArrive, timePasses(1)];

describe('pre-emption', () => {
  const pair = ['medic', 'trainee'];
  const busyCell = [
    ...['old', 'peril', 'new'].flatMap((id) => group(id, pair)),
    ...callOn('old', 'medic'),
    ...callOn('peril', 'medic', 'imminent-peril'),
    ...callOn('new', 'medic'),
  ];
  const victims = (maxBearers, action, ...history) =>
    brigade(...busyCell, ...history, capacityIs(maxBearers))
      .run(action)
      .facts.filter((fact) => fact.type === 'mcptt.call.ended.v1')
      .map((fact) => fact.data.groupId);

  it.each([
    [10, []],
    [9, ['new']],
    [8, ['new']],
    [7, ['new', 'old']],
    [0, ['new', 'old']],
  ])('with %i bearers, six of them taken, an emergency of four pre-empts %j', (maxBearers, expected) =>
    expect(victims(maxBearers, calls('driver', 'emergency'))).toEqual(expected),
  );

  it('takes a peril last, and never an equal', () => {
    const smaller = act.ends('medic', 'old');
    expect(victims(4, calls('driver', 'emergency'), smaller)).toEqual(['new', 'peril']);
    expect(victims(4, calls('driver', 'imminent-peril'), smaller)).toEqual(['new']);
  });

  it('spares a call that carries someone else in emergency', () =>
    expect(victims(8, calls('driver', 'emergency'), alerts('medic'))).toEqual([]));

  it('ends a private emergency with the call that a system call pre-empts', () =>
    given(rings('medic', 'trainee', 'emergency'), capacityIs(4))
      .when(calls('dispatcher', 'system'))
      .then(
        'call.requested',
        'call.started',
        ['raise.unanswered', { userId: 'medic', cause: 'call-ended' }],
        ['private-emergency.ended', { cause: 'call-ended' }],
        ['call.ended', { cause: 'pre-empted' }],
        'bearers.requested',
      ));

  it('gives a late entrant to a full ordinary call the reason instead of a bearer', () =>
    given(act.deaffiliates('medic'), capacityIs(3), ...callOn('g', 'driver'))
      .when(affiliates('medic'))
      .then('affiliation.added', ['call.not-joined', { cause: 'no-resources' }]));
});

describe('maxSimultaneousCalls', () => {
  it('lets an emergency through although its caller is in an equal call', () =>
    given(limited('driver'), ...callOn('g', 'driver', 'emergency'))
      .when(rings('driver', 'medic', 'emergency'))
      .then('call.started', 'private-emergency.started', 'members.told'));

  it('checks again at the answer', () =>
    given(
      limited('medic'),
      ...callOn('g', 'driver'),
      rings('trainee', 'medic'),
      picksUp('medic'),
      verdictsArrive,
    )
      .when(answers('medic', true))
      .then(
        'member.acknowledged',
        ['call.not-joined', { cause: 'simultaneous-calls' }],
        ['bearers.requested', { release: ['medic'] }],
      ));

  it('does not let a peril take a member in emergency from their call', () =>
    given(limited('medic'), alerts('medic'), rings('medic', 'trainee'))
      .when(calls('driver', 'imminent-peril'))
      .then(
        'imminent-peril.started',
        ['call.started', { passedOver: [{ userId: 'medic' }] }],
        'bearers.requested',
      ));

  it('draws many members out in one step', () =>
    given(
      ...['medic', 'trainee'].map(limited),
      ...group('h', ['dispatcher', 'medic', 'trainee'], { delivery: 'multicast' }),
      ...callOn('h', 'dispatcher'),
    )
      .when(calls('driver', 'imminent-peril'))
      .then(
        'imminent-peril.started',
        'call.started',
        ['call.members-left', { userIds: ['medic', 'trainee'] }],
        'bearers.requested',
        'bearers.requested',
      ));
});

it('holds the limit on parallel emergency calls when a second call is upgraded', () => {
  const { state } = brigade(
    act.aliasIs({ maxParallelEmergencyCalls: 1 }),
    act.activates('medic'),
    ...group('h', ['medic', 'dispatcher']),
    ...callOn('g', 'medic', 'emergency'),
    ...callOn('h', 'medic'),
    calls('dispatcher', 'emergency', 'h'),
  );
  expect(state.calls.find((call) => call.groupId === 'h').participants.toArray()).toEqual(['dispatcher']);
});

describe('timers', () => {
  const timed = groupIs('g', act.people, { imminentPerilTimeoutMs: 1_000, emergencyTimeoutMs: 5_000 });
  const peril = [timed, calls('driver', 'imminent-peril'), verdictsArrive];
  const lapse = [
    ['imminent-peril.ended', { cause: 'timeout', authority: 'timer' }],
    'call.downgraded',
    'bearers.requested',
  ];

  it.each(['medic', 'driver'])('runs from the latest raise, by the %s', (userId) => {
    const again = [
      ...peril,
      timePasses(999),
      calls(userId, 'imminent-peril'),
      verdictsArrive,
      act.answers('trainee', true),
    ];
    given(...again)
      .when(timePasses(999))
      .then();
    given(...again)
      .when(timePasses(1_000))
      .then(...lapse);
  });

  it('fires once', () =>
    given(...peril, timePasses(1_000), verdictsArrive)
      .when(timePasses(1_000))
      .then());

  it('does not end a later episode', () =>
    given(
      ...peril,
      timePasses(900),
      act.cancels('driver', 'imminent-peril'),
      calls('medic', 'imminent-peril'),
      verdictsArrive,
    )
      .when(timePasses(999))
      .then());

  it('does not end the emergency that replaced its peril', () =>
    given(...peril, calls('medic', 'emergency'), verdictsArrive)
      .when(timePasses(4_999))
      .then());
});

describe('conditions to proceed', () => {
  const strict = groupIs('g', act.people, { required: ['medic'], ackTimeoutMs: 1_000 });

  it('do not wait for a required member who is not affiliated', () =>
    given(strict, act.deaffiliates('medic'), calls('driver'))
      .when(verdictsArrive)
      .then('members.told', 'call.established'));

  it('are met when the missing member deaffiliates', () =>
    expect(
      brigade(strict, ...callOn('g', 'driver'), act.deaffiliates('medic')).state.calls.first().established,
    ).toBe(true));

  it('do not end a call whose emergency was cancelled meanwhile', () => {
    const { state } = brigade(
      strict,
      ...callOn('g', 'driver', 'emergency'),
      act.cancels('driver', 'emergency'),
      timePasses(1_000),
    );
    expect(state.calls.first()).toMatchObject({ type: 'normal', established: true });
  });

  it('let an ordinary call go on that has become an emergency meanwhile', () =>
    given(strict, ...callOn('g', 'driver'), calls('driver', 'emergency'), verdictsArrive)
      .when(timePasses(1_000))
      .then(['call.established', { unanswered: ['medic', 'dispatcher', 'trainee'] }]));
});

describe('a private call', () => {
  it('raises the bearers after an upgrade that the other party never acknowledges', () =>
    given(
      rings('driver', 'medic'),
      picksUp('medic'),
      verdictsArrive,
      act.upgrades('driver', 'emergency', 'driver'),
    )
      .when(timePasses(5_000))
      .then(['member.silent', { userId: 'medic' }], ['bearers.requested', { level: 'emergency' }]));

  it('rings afresh for an emergency pressed while it rings', () =>
    given(rings('driver', 'medic'), timePasses(29_000), rings('driver', 'medic', 'emergency'))
      .when(timePasses(29_000))
      .then('raise.unanswered'));

  it('rings afresh for an emergency that is pressed again', () =>
    given(rings('driver', 'medic', 'emergency'), timePasses(29_000), rings('driver', 'medic', 'emergency'))
      .when(timePasses(29_000))
      .then('raise.unanswered'));

  it('is answered by a callee who presses the emergency button while it rings', () => {
    const { state } = brigade(rings('driver', 'medic'), act.upgrades('medic', 'emergency', 'medic'));
    expect(callView(state, state.calls.first())).toMatchObject({
      type: 'emergency',
      state: 'established',
      participants: ['driver', 'medic'],
    });
  });
});
