import { sequenceOf } from '@mcptt/contracts';
import { describe, expect, it } from 'vitest';
import { episodeOf } from './episode.js';

const at = (seconds) => new Date(Date.UTC(2030, 0, 1) + 1_000 * seconds).toISOString();
const place = (latitude, fields = {}) => ({ location: { latitude, longitude: latitude, ...fields } });

/** From `[type, second, userId, data]` in the order of the log. They arrive backwards. */
const episodeFrom = (...events) =>
  episodeOf(
    events
      .map(([type, second, userId, data], index) => ({
        type: `mcptt.${type}.v1`,
        sequence: sequenceOf(index + 1),
        time: at(second),
        actor: type === 'raise.unanswered' ? undefined : userId,
        correlationid: `flow ${type === 'raise.unanswered' ? 0 : index}`,
        data: { episodeId: 'e', userId, ...data },
      }))
      .reverse(),
  );

describe.each(['imminent-peril', 'group-emergency', 'private-emergency', 'alert'])('%s', (kind) => {
  const [started, repeated] = [`${kind}.started`, `${kind}.repeated`];

  it("follows its initiator's newest fix, and counts anyone's repeat as a raise", () => {
    const newest = place(2, { altitude: 30, accuracy: 5, time: at(4) });
    const episode = episodeFrom(
      [started, 0, 'a', place(1)],
      [repeated, 5, 'a', newest],
      [repeated, 6, 'a', place(3, { time: at(3) })],
      [repeated, 7, 'a', place(0)],
      [repeated, 8, 'a'],
      [repeated, 9, 'b', place(4)],
    );
    expect(episode).toMatchObject({ ...newest, initiators: ['a'], initiatedAt: at(0), lastRaisedAt: at(9) });
    expect(episode).not.toHaveProperty('unansweredAt');
  });

  it('keeps its first escalation, which is no raise', () => {
    expect(
      episodeFrom(
        [started, 0, 'a'],
        ['raise.unanswered', 10, 'a'],
        [repeated, 11, 'a'],
        ['raise.unanswered', 21, 'a'],
      ),
    ).toMatchObject({ unansweredAt: at(10), lastRaisedAt: at(11), flowIds: ['flow 0', 'flow 2'] });
  });

  it('runs forwards when the clock is set back', () => {
    expect(
      episodeFrom([started, 60, 'a', place(1)], [repeated, 1, 'a', place(2)], [`${kind}.ended`, 2, 'a']),
    ).toMatchObject({ ...place(2), initiatedAt: at(60), lastRaisedAt: at(60), endedAt: at(60) });
  });
});

it('is not pinned by a fix that a wrong clock dated in the future', () => {
  expect(
    episodeFrom(
      ['alert.started', 0, 'a', place(1, { time: at(3_600) })],
      ['alert.repeated', 1, 'a', place(2)],
    ),
  ).toMatchObject(place(2));
});

it('takes 0,0 for no place', () => {
  expect(episodeFrom(['alert.started', 0, 'a', place(0)])).not.toHaveProperty('location');
});

it('takes the place from a repeat as release 0.1.0 stored it', () => {
  expect(
    episodeFrom(
      ['group-emergency.started', 0, 'a', place(1)],
      ['call.requested', 1, 'a', { userId: undefined, ...place(2) }],
    ),
  ).toMatchObject(place(2));
});

it('does not end before it began, off-network, by the clock of a second device', () => {
  const account = (userId, data) => [
    'off-network.recorded',
    99,
    userId,
    { type: 'emergency', raisedAt: 1, source: 'own', ...data },
  ];
  const episode = episodeFrom(
    account('a', { change: 'started', deviceTime: at(60), ...place(0) }),
    account('b', { change: 'ended', cause: 'cancelled', deviceTime: at(1) }),
  );
  expect(episode).toMatchObject({ initiatedAt: at(60), endedAt: at(60), endedBy: 'b' });
  expect(episode).not.toHaveProperty('location');
});
