import { Map as Table } from 'immutable';
import { expect, it } from 'vitest';
import { evolve } from '../state/evolve.js';
import { applyUser } from './procedures/directory-change.js';
import { revokeUser } from './procedures/revocation.js';
import { restate } from './restate.js';
import { brigade, calls, given, timePasses, userIs, verdictsArrive } from './scenario.fixture.js';

const start = Date.UTC(2030, 0, 1);
const at = (ms) => new Date(start + ms).toISOString();
const revokes = (userId, ms = 0) => ({ by: 'admin', rule: (draft) => revokeUser(draft, userId, start + ms) });
const deletionComes = (userId, revision, ms, neverMade?) => ({
  rule: (draft) => ({
    ok: true,
    value: applyUser(draft, userId, revision, null, { changedAt: at(ms), neverMade }),
  }),
});
const revocationsAfter = (...history) => [...brigade(...history).state.revocations.values()];

it('revokes a user in emergency, and ends none of their states or calls', () =>
  given(calls('driver', 'emergency'), verdictsArrive)
    .when(revokes('driver', 5))
    .then(['user.revoked', { userId: 'driver', until: at(5) }]));

it('never moves a revocation back, and one that is stated again ends nothing more', () => {
  expect(revocationsAfter(revokes('cad', 9), revokes('cad', 2), revokes('cad', 9))).toEqual([
    { userId: 'cad', until: start + 9 },
  ]);
});

it('refuses a deleted user wholly, and one made later inherits nothing', () => {
  const deleted = [userIs('driver', { priority: 1 }), timePasses(10), userIs('driver', null)];
  expect(revocationsAfter(...deleted, revokes('driver'))).toEqual([
    { userId: 'driver', until: start + 10, deleted: true },
  ]);
  expect(
    revocationsAfter(
      ...deleted,
      timePasses(10),
      userIs('driver', {}),
      timePasses(10),
      userIs('driver', { priority: 2 }),
    ),
  ).toEqual([{ userId: 'driver', until: start + 20 }]);
});

it('takes a deletion once, though it comes by two ways', () =>
  given(deletionComes('driver', 100, 5))
    .when(deletionComes('driver', 100, 5))
    .then());

it('revokes for a deletion that comes only after the user was made again', () =>
  given(userIs('driver', {}, 101))
    .when(deletionComes('driver', 100, 5))
    .then(['user.revoked', { until: at(5) }]));

it('ends no token of a user whose creation a failover has undone, nor when they are made again', () => {
  const history = [deletionComes('driver', 100, 5, true), deletionComes('driver', 100, 5, true)];
  expect(brigade(...history).state.profiles.get('driver').entry).toBeNull();
  expect(revocationsAfter(...history, userIs('driver', {}, 101))).toEqual([]);
});

it.each([
  ['a revocation', revokes('driver', 5)],
  ['a deletion', deletionComes('driver', 100, 5)],
])('revokes again for %s that a failover has undone', (_what, step) => {
  const { facts: undone } = brigade().run(step);
  const { state } = brigade();
  const [fact] = restate(state, undone, { time: at(9), correlationid: 'loss' }, { service: 'call-control' });
  expect(evolve(state, fact).revocations.get('driver')).toEqual({ userId: 'driver', until: start + 5 });
});

it('counts a deletion that an earlier release stored', () => {
  const data = { userId: 'driver', revision: 100, user: null };
  const state = evolve(brigade().state, { type: 'mcptt.directory.user-applied.v1', time: at(7), data });
  expect(state.revocations.get('driver')).toEqual({ userId: 'driver', until: start + 7, deleted: true });

  const again = { type: 'mcptt.directory.user-applied.v1', time: at(99), data: { ...data, user: {} } };
  expect(evolve(state, again).revocations.get('driver')).toEqual({ userId: 'driver', until: start + 7 });
});

it('takes no 100,001st subject, unless that is a user', () => {
  const scenario = brigade();
  const revocations = Table(Array.from({ length: 100_000 }, (_, index) => [`s${index}`, { until: 0 }]));
  scenario.state = { ...scenario.state, revocations };
  const codes = ['stranger', 's1', 'driver'].map((id) => scenario.run(revokes(id)).answer.problem?.code);
  expect(codes).toEqual(['conflict', undefined, undefined]);
});
