import { describe, expect, it } from 'vitest';
import { mostRaisesKept } from '../state/raise-changes.js';
import { refusalsMergedMs } from '../state/refusals.js';
import { groupView } from '../state/views.js';
import * as act from './scenario.fixture.js';

const {
  acknowledges,
  alerts,
  brigade,
  calls,
  cancels,
  given,
  groupIs,
  rings,
  takesFloor,
  timePasses,
  verdictsArrive,
} = act;
const mayday = (by, parts?) => [calls(by, 'emergency', 'g', parts), verdictsArrive];
const flowsHeard = (team, userId, type) => team.heardBy(userId, type).map((frame) => frame.flowId);
const escalated = (team) => {
  team.play(timePasses(10_000));
  return flowsHeard(team, 'monitor', 'raise.unanswered');
};

describe('an answer', () => {
  it('covers earlier raises of the state, and no later one', () => {
    const team = brigade();
    const [first, second, third] = ['driver', 'medic', 'driver'].map((by) => team.play(...mayday(by)));
    team.play(acknowledges('dispatcher', second));
    expect(flowsHeard(team, 'driver', 'raise.acknowledged')).toEqual([first]);
    expect(flowsHeard(team, 'medic', 'raise.acknowledged')).toEqual([second]);
    expect(escalated(team)).toEqual([third]);
  });

  it("covers its sender's earlier alert, and not another casualty's", () => {
    const team = brigade();
    const other = team.play(alerts('medic'));
    team.play(alerts('driver'));
    team.play(acknowledges('dispatcher', team.play(...mayday('driver'))));
    expect(escalated(team)).toEqual([other]);
  });

  it("does not cover the answerer's own raise", () => {
    const team = brigade();
    const own = team.play(...mayday('driver'));
    team.play(acknowledges('driver', team.play(...mayday('medic'))));
    expect(escalated(team)).toEqual([own]);
  });

  it.each([
    ['an automatic one', (flowId) => acknowledges('medic', flowId, true)],
    ['a decline', () => act.answers('medic', false)],
    ['joining the call', () => act.joins('medic')],
    ['the floor, taken before members were told', () => takesFloor('medic', 'g', 1)],
    ["the sender's own talk", () => takesFloor('driver')],
  ])('is not %s', (_name, action) => {
    const team = brigade();
    const flowId = team.play(...mayday('driver'));
    team.play(action(flowId));
    expect(escalated(team)).toEqual([flowId]);
  });

  it("is not a second casualty's talk", () => {
    const team = brigade(...mayday('driver'), ...mayday('medic'), takesFloor('medic'), takesFloor('driver'));
    expect(escalated(team)).toHaveLength(2);
  });

  it('is not the floor that a raise asked for, though that raise has been cancelled meanwhile', () => {
    const team = brigade(calls('driver'), verdictsArrive, alerts('driver'), ...mayday('medic'));
    team.play(cancels('dispatcher', 'emergency'), takesFloor('medic'));
    expect(team.heardBy('driver', 'raise.acknowledged')).toEqual([]);
    team.play(takesFloor('medic'));
    expect(team.heardBy('driver', 'raise.acknowledged')).toHaveLength(1);
  });

  it('is not the floor that a raise asked for, though a failover has undone that raise', () => {
    const team = brigade();
    const flowId = team.play(...mayday('driver'));
    const loss = { id: 'loss', time: '', commands: [{ urgent: true, actor: 'medic', subject: 'g' }] };
    const isReported = {
      rule: (draft) => ({
        ok: true,
        value: draft.emit('mcptt.history.loss-reported.v1', 'call-control', loss),
      }),
    };
    team.play(isReported, takesFloor('medic'));
    expect(escalated(team)).toEqual([flowId]);
  });

  it('is given by talk to an alert only if its sender is in the call', () => {
    expect(
      escalated(brigade(calls('medic'), verdictsArrive, alerts('driver'), takesFloor('medic'))),
    ).toHaveLength(1);
    expect(
      escalated(brigade(calls('driver'), verdictsArrive, alerts('driver'), takesFloor('medic'))),
    ).toEqual([]);
  });

  it('is taken, and joins the call, however many flows have come since', () => {
    const team = brigade();
    const flowId = team.play(...mayday('driver'));
    team.play(...Array.from({ length: 40 }, () => mayday('medic')).flat());
    const { facts } = team.run(acknowledges('trainee', flowId));
    expect(facts.map(({ type }) => type)).toEqual(['mcptt.member.acknowledged.v1', 'mcptt.call.joined.v1']);
  });
});

describe('escalation', () => {
  it('comes at its time, and once', () => {
    given(...mayday('driver'))
      .when(timePasses(9_999))
      .then();
    given(...mayday('driver'))
      .when(timePasses(10_000))
      .then(['raise.unanswered', { userId: 'driver', cause: 'no-answer' }]);
    given(...mayday('driver'), timePasses(10_000))
      .when(timePasses(10_000))
      .then();
  });

  it.each([
    ['is never wanted', [groupIs('g', act.people, { escalateAfterMs: null }), ...mayday('driver')]],
    [
      'is on a multicast group',
      [groupIs('g', act.people, { delivery: 'multicast' }), ...mayday('driver'), alerts('medic')],
    ],
    ['was cancelled', [...mayday('driver'), cancels('dispatcher', 'emergency')]],
    ['was cleared', [alerts('driver'), act.clears('driver', 'driver')]],
    ['was given up by its sender', [rings('driver', 'medic', 'emergency'), act.ends('driver', 'driver')]],
  ])('does not come for a raise that %s', (_name, history) =>
    expect(escalated(brigade(...history))).toEqual([]),
  );

  it('spares the raise of one who has withdrawn, and no other', () => {
    const team = brigade();
    const flowId = team.play(...mayday('driver'));
    team.play(...mayday('medic'), cancels('medic', 'emergency'));
    expect(escalated(team)).toEqual([flowId]);
  });

  it('comes early for a state that would time out unanswered', () =>
    given(groupIs('g', act.people, { emergencyTimeoutMs: 2_000 }), ...mayday('driver'))
      .when(timePasses(2_000))
      .then(
        ['raise.unanswered', { cause: 'timeout' }],
        'group-emergency.ended',
        'call.downgraded',
        'bearers.requested',
      ));

  it('comes for a peril that an emergency has taken in, unless that is answered', () => {
    const history = [calls('driver', 'imminent-peril'), verdictsArrive, ...mayday('medic')];
    const team = brigade(...history);
    team.play(act.answers('driver', true));
    expect(groupView(team.state, 'g').emergency).toMatchObject({
      initiators: ['medic'],
      others: [{ userId: 'driver' }],
    });
    escalated(team);
    expect(team.heardBy('driver', 'raise.unanswered')).toMatchObject([{ raise: { type: 'imminent-peril' } }]);
    expect(groupView(team.state, 'g').emergency).toMatchObject({
      acknowledgedBy: 'driver',
      stillUnanswered: [{ userId: 'driver' }],
    });

    expect(
      brigade(...history, act.answers('trainee', true)).heardBy('driver', 'raise.acknowledged'),
    ).toHaveLength(1);
  });

  it.each([
    ['before', [calls('driver', 'imminent-peril'), verdictsArrive, ...mayday('medic')]],
    ['during', [...mayday('medic'), calls('driver', 'imminent-peril'), verdictsArrive]],
  ])('comes at once for a peril pressed %s an emergency that its sender takes back', (_name, history) => {
    const team = brigade(...history, cancels('medic', 'emergency'));
    expect(team.heardBy('monitor', 'raise.unanswered')).toMatchObject([
      { userId: 'driver', cause: 'withdrawn' },
    ]);
  });

  it('keeps its group following a peril that becomes an emergency, until that ends', () => {
    const team = brigade(
      groupIs('duty', ['dispatcher']),
      groupIs('g', ['driver', 'medic'], { escalationGroup: 'duty' }),
      calls('driver', 'imminent-peril'),
      timePasses(10_000),
    );
    team.play(acknowledges('dispatcher', team.play(...mayday('driver'))), cancels('driver', 'emergency'));
    const shown = team
      .heardBy('dispatcher', 'group.state-changed')
      .map(({ state }) => state.emergency?.initiator);
    expect(shown).toEqual(['driver', undefined]);
  });

  it('comes at once when the callee declines', () =>
    given(rings('driver', 'medic', 'emergency'))
      .when(act.picksUp('medic', false))
      .then(
        'member.declined',
        ['raise.unanswered', { cause: 'call-ended' }],
        'private-emergency.ended',
        'call.ended',
      ));

  it('is not put off by a stuck button, whose raises are bounded', () => {
    const team = brigade(...Array.from({ length: 199 }, () => [alerts('driver'), timePasses(50)]).flat());
    expect([team.state.raises.size, team.heardBy('monitor', 'raise.unanswered')]).toEqual([
      mostRaisesKept,
      [],
    ]);
    team.play(timePasses(50));
    expect(team.heardBy('monitor', 'raise.unanswered')).toHaveLength(1);
  });
});

describe('a place', () => {
  const at = (latitude, time?) => ({ location: { latitude, longitude: 20, time } });
  const shown = (...history) => groupView(brigade(...history).state, 'g').emergency.location?.latitude;

  it('is the newest fix, whatever the order of arrival', () =>
    expect(
      shown(
        ...mayday('driver', at(2, '2029-12-31T23:59:50.000Z')),
        ...mayday('driver', at(1, '2029-12-31T23:59:40.000Z')),
      ),
    ).toBe(2));

  it('is not pinned by a fix from the future', () =>
    expect(shown(...mayday('driver', at(1, '2099-01-01T00:00:00.000Z')), ...mayday('driver', at(2)))).toBe(
      2,
    ));

  it('nor by a clock that is a little fast', () =>
    expect(shown(...mayday('driver', at(1, '2030-01-01T00:00:50.000Z')), ...mayday('driver', at(2)))).toBe(
      2,
    ));

  it('is recorded once a second at most, and the last is not lost', () => {
    const team = brigade(...mayday('driver'));
    for (const latitude of [1, 2, 3]) {
      team.fixes.driver = at(latitude, new Date(team.now).toISOString()).location;
      team.play(act.whereaboutsAreRecorded(400));
    }
    team.play(act.whereaboutsAreRecorded(400), act.whereaboutsAreRecorded(5_000));
    expect(team.heardBy('medic', 'user.location-changed').map(({ location }) => location.latitude)).toEqual([
      1, 3,
    ]);
  });
});

describe('contact', () => {
  const warnings = (team, action) => team.run(action).answer.value.warnings.map(({ code }) => code);

  it('warns of nothing and records nothing while it is unknown', () => {
    const team = brigade();
    team.contact = { driver: true, medic: false, trainee: false };
    expect(warnings(team, calls('driver', 'emergency'))).toEqual([]);
    team.contact = {};
    expect(team.run(act.whereaboutsAreRecorded()).facts).toEqual([]);
  });

  it('is not lost by one who never had it', () => {
    const team = brigade();
    team.contact = { driver: false };
    team.play(...mayday('driver'));
    expect(team.run(act.whereaboutsAreRecorded()).facts).toEqual([]);
  });
});

it('merges refused raises that repeat, and says how many with the next', () => {
  const team = brigade(groupIs('h', act.people));
  const attempts = [...Array(5).fill(calls('trainee', 'emergency')), calls('trainee', 'emergency', 'h')];
  for (const action of [...attempts, timePasses(refusalsMergedMs), attempts[0]]) team.run(action);
  expect(
    team.heardBy('monitor', 'raise.refused').map(({ groupId, refused }) => [groupId, refused.merged]),
  ).toEqual([
    ['g', 0],
    ['h', 4],
    ['g', 0],
  ]);
});

describe('a user in emergency', () => {
  it('keeps an ordinary call that too few have answered', () =>
    given(groupIs('g', act.people, { minimumToStart: 2 }), alerts('driver'), calls('driver'), verdictsArrive)
      .when(timePasses(5_000))
      .then('call.established'));

  it.each([
    ['draws', [act.userIs('medic', { maxSimultaneousCalls: 1 })], 'dispatcher'],
    ['pre-empts', [act.capacityIs(2)], 'driver'],
  ])('is in a private call from which a peril %s neither party', (_name, limit, by) => {
    const team = brigade(
      alerts('driver'),
      rings('driver', 'medic'),
      act.picksUp('medic'),
      verdictsArrive,
      ...limit,
    );
    team.play(calls(by, 'imminent-peril'), verdictsArrive, act.answers('medic', true));
    expect(team.heardBy('driver', 'call.ended')).toEqual([]);
  });

  it('is called, and joins a call, with no bearer left', () => {
    const full = [calls('medic'), verdictsArrive, act.leaves('driver'), act.capacityIs(0), alerts('driver')];
    expect(brigade(...full).run(rings('dispatcher', 'driver')).answer.ok).toBe(true);
    expect(brigade(...full).run(act.joins('driver')).answer.ok).toBe(true);
    given(...full)
      .when(rings('dispatcher', 'medic'))
      .thenRefused('no-resources');
  });
});

it('affiliates a member of an automatic group whose profile arrives after the group', () =>
  given(groupIs('h', ['driver', 'newcomer'], { autoAffiliate: true }))
    .when(act.userIs('newcomer', {}))
    .then('directory.user-applied', ['affiliations.added', { groupId: 'h', userIds: ['newcomer'] }]));
