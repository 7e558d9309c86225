import { expect, it } from 'vitest';
import {
  brigade,
  calls,
  given,
  mediaAnswers,
  mediaReports,
  picksUp,
  rings,
  timePasses,
  verdictsArrive,
} from './scenario.fixture.js';

const granted = { media: true, floor: { result: 'granted' } };
const call = [calls('driver'), verdictsArrive];
const idle = { kind: 'hang-time-over', liveliness: 'normal true 0' };

it("ends a flow with the media service's answer, once", () => {
  given(...call)
    .when(mediaAnswers(granted))
    .then(['media.reported', { step: 10, ...granted }]);
  given(...call, mediaAnswers(granted))
    .when(timePasses(60_000))
    .then();
});

it('ends it without media if nobody asked in time', () =>
  given(...call)
    .when(timePasses(60_000))
    .then(['media.reported', { step: 10, media: false }]));

it('keeps an answer that came before the callee did, for its place in the flow', () =>
  given(rings('driver', 'medic'), mediaAnswers(granted), picksUp('medic'))
    .when(verdictsArrive)
    .then('call.established', ['media.reported', { step: 8, ...granted }]));

it('ends an idle call, but not one that has become an emergency meanwhile', () => {
  given(...call)
    .when(mediaReports(idle))
    .then('bearers.requested', ['call.ended', { cause: 'idle' }]);
  given(...call, calls('medic', 'emergency'))
    .when(mediaReports(idle))
    .then();
});

it("takes an earlier owner's report for the trail alone", () => {
  const { state } = brigade(
    ...call,
    mediaReports({ kind: 'granted', userId: 'driver', term: 2 }),
    mediaReports({ kind: 'granted', userId: 'medic' }),
  );
  expect(state.floors.first().talker).toBe('driver');
});
