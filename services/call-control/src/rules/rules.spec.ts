import { describe, expect, it } from 'vitest';
import { answerableFlows } from '../state/flows.js';
import {
  affiliates,
  alerts,
  answers,
  brigade,
  calls,
  cancels,
  deaffiliates,
  ends,
  given,
  groupIs,
  leaves,
  people,
  timePasses,
  userIs,
  verdictsArrive,
} from './scenario.fixture.js';

const peril = [calls('driver', 'imminent-peril'), verdictsArrive];
const emergency = [calls('driver', 'emergency'), verdictsArrive];

describe('raising', () => {
  it('decides steps 2 to 4 at once, and then waits for the bearers', () =>
    given(deaffiliates('driver'))
      .when(calls('driver', 'imminent-peril'))
      .then(
        ['imminent-peril.started', { step: 2, userId: 'driver' }],
        ['affiliation.added', { step: 3, implicit: true }],
        ['call.started', { step: 4, type: 'imminent-peril' }],
        ['bearers.requested', { level: 'imminent-peril', wait: { deadline: '2030-01-01T00:00:00.100Z' } }],
      ));

  it('leaves no affiliation behind a refusal', () =>
    given(deaffiliates('trainee')).when(calls('trainee', 'emergency')).thenRefused('not-authorised'));

  it('does not take one permission for the other', () =>
    given(userIs('driver', { permissions: ['imminent-peril'] }))
      .when(calls('driver', 'emergency'))
      .thenRefused('not-authorised'));

  it('holds an upgrade to the dedicated group too', () =>
    given(
      groupIs('mayday', people),
      userIs('driver', { permissions: ['emergency-group-call'], emergencyGroup: 'mayday' }),
      calls('medic'),
    )
      .when(calls('driver', 'emergency'))
      .thenRefused('not-authorised'));

  it('adds no initiator when one raises again, and brings back who had declined', () =>
    given(...emergency, answers('medic', false))
      .when(calls('driver', 'emergency'))
      .then(
        ['group-emergency.repeated', { userId: 'driver' }],
        ['call.reinvited', { added: ['medic'] }],
        ['bearers.requested', { admit: ['medic'] }],
      ));

  it('ends a peril before it starts the emergency', () =>
    given(...peril)
      .when(calls('medic', 'emergency'))
      .then(
        ['imminent-peril.ended', { cause: 'superseded' }],
        'group-emergency.started',
        'user-emergency.started',
        ['call.upgraded', { type: 'emergency' }],
        'call.joined',
        'bearers.requested',
      ));

  it('starts a call at emergency rank for a peril request during an emergency', () =>
    given(...emergency, ends('driver'))
      .when(calls('medic', 'imminent-peril'))
      .then(
        ['group-emergency.repeated', { userId: 'medic', requestedType: 'imminent-peril' }],
        ['call.started', { type: 'emergency' }],
        ['bearers.requested', { level: 'emergency' }],
      ));
});

describe('the bearer step', () => {
  it('goes on at the verdict', () =>
    given(calls('driver', 'emergency')).when(verdictsArrive).then('members.told', 'call.established'));

  it('waits until its deadline', () => given(calls('driver', 'emergency')).when(timePasses(99)).then());

  it('goes on without the verdict at its deadline, and says so', () =>
    given(calls('driver', 'emergency'))
      .when(timePasses(100))
      .then(['bearers.unconfirmed', { step: 5, cause: 'timeout' }], 'members.told', 'call.established'));

  it('goes on only once', () =>
    given(calls('driver', 'emergency'), timePasses(100)).when(verdictsArrive).then());

  it('tells members of a state before a cancel overtakes it', () =>
    given(calls('driver', 'imminent-peril'))
      .when(cancels('driver', 'imminent-peril'))
      .then(
        ['bearers.unconfirmed', { cause: 'overtaken' }],
        'members.told',
        'call.established',
        'cancel.requested',
        'imminent-peril.ended',
        'call.downgraded',
        'bearers.requested',
      ));

  it('invites with the others a member who affiliates meanwhile', () =>
    given(deaffiliates('medic'), calls('driver'), affiliates('medic'))
      .when(verdictsArrive)
      .then(['members.told', { members: ['dispatcher', 'trainee', 'medic'] }], 'call.established'));
});

describe('cancelling', () => {
  it('lets a holder of the permission end a state that others raised too', () =>
    given(...peril, calls('dispatcher', 'imminent-peril'), verdictsArrive)
      .when(cancels('dispatcher', 'imminent-peril'))
      .then(
        'cancel.requested',
        ['imminent-peril.ended', { authority: 'permission' }],
        'call.downgraded',
        'bearers.requested',
      ));

  it('refuses the initiator of an earlier peril', () =>
    given(...peril, cancels('driver', 'imminent-peril'), calls('medic', 'imminent-peril'))
      .when(cancels('driver', 'imminent-peril'))
      .thenRefused('not-authorised'));

  it('does not end an emergency by cancelling a peril', () =>
    given(...emergency)
      .when(cancels('dispatcher', 'imminent-peril'))
      .thenRefused('not-in-progress'));

  it('refuses a holder of the permission who is no longer a member', () =>
    given(...peril, groupIs('g', ['driver']))
      .when(cancels('dispatcher', 'imminent-peril'))
      .thenRefused('not-a-member'));
});

describe('answers', () => {
  it('lets a member accept after declining', () =>
    given(...peril, answers('medic', false))
      .when(answers('medic', true))
      .then('member.acknowledged', 'call.joined', [
        'bearers.requested',
        { admit: ['medic'], level: 'imminent-peril' },
      ]));

  it('does not bring back by a repeated acknowledgement a member who has left', () =>
    given(...peril, answers('medic', true), leaves('medic'))
      .when(answers('medic', true))
      .then());

  it('joins nobody by the acknowledgement of a cancel', () =>
    given(...peril, cancels('driver', 'imminent-peril'), verdictsArrive)
      .when(answers('medic', true))
      .then(['member.acknowledged', { step: 7 }]));

  it('keeps a bounded number of flows open, the invitation among them', () => {
    const later = Array.from({ length: 40 }, () => alerts('medic'));
    expect(brigade(...peril, ...later).state.flows.size).toBe(answerableFlows);
    given(...peril, ...later)
      .when(answers('trainee', true, 0))
      .then(['member.acknowledged', { flow: 'imminent-peril-call' }], 'call.joined');
  });
});

describe('the directory', () => {
  it('ignores a change older than the one it holds', () =>
    given(userIs('medic', null, 900))
      .when(userIs('medic', {}, 899))
      .then());

  it('removes many members in one step', () =>
    given(...peril)
      .when(groupIs('g', ['driver']))
      .then(
        ['call.members-left', { userIds: ['medic', 'dispatcher', 'trainee'] }],
        'bearers.requested',
        'affiliations.removed',
        'directory.group-applied',
      ));

  it('takes a late entrant into a call whose group has become multicast', () => {
    const { state } = brigade(
      deaffiliates('medic'),
      ...peril,
      groupIs('g', people, { delivery: 'multicast' }),
      affiliates('medic'),
    );
    expect(state.calls.first().participants.toArray()).toEqual(['driver', 'medic']);
  });

  it('keeps a group that is deleted just as a state is raised, until that state ends', () => {
    given(...emergency)
      .when(groupIs('g', null))
      .then('directory.group-retained');
    const { state } = brigade(...emergency, groupIs('g', null), cancels('dispatcher', 'emergency'));
    expect([state.definitions.get('g').entry, state.calls.size, state.waiting.size]).toEqual([null, 0, 0]);
  });
});
