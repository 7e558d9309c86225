import { sequenceOf } from '@mcptt/contracts';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { episodeOf } from './episode.js';
import { inHappenedOrder } from './flow-order.js';

const at = (ms) => new Date(Date.UTC(2030, 0, 1) + ms).toISOString();
const event = (source, position, ms, fields) => ({
  id: `${source} ${position}`,
  source,
  sequence: sequenceOf(position),
  time: at(ms),
  ...fields,
});
const inAnyOrder = (events, check) =>
  fc.assert(fc.property(fc.shuffledSubarray(events, { minLength: events.length }), check), { seed: 1 });

const peril = (position, change, userId, data = {}) =>
  event('call-control', position, position, {
    type: `mcptt.imminent-peril.${change}.v1`,
    actor: userId,
    correlationid: `flow ${position}`,
    data: { episodeId: 'e', groupId: 'g', userId, ...data },
  });
const history = [
  peril(8, 'started', 'driver'),
  peril(9, 'initiator-added', 'medic'),
  peril(10, 'initiator-withdrawn', 'driver'),
  peril(11, 'initiator-added', 'driver'),
  peril(12, 'ended', 'dispatcher', { cause: 'cancelled', authority: 'permission', reason: 'Clear' }),
];

it('gives the same episode whatever order its events arrive in', () => {
  inAnyOrder(history, (arrived) => {
    expect(episodeOf(arrived)).toMatchObject({
      kind: 'imminent-peril',
      initiatedBy: 'driver',
      initiatedAt: at(8),
      initiators: ['driver', 'medic'],
      endedBy: 'dispatcher',
      endedAt: at(12),
      authority: 'permission',
      flowIds: ['flow 8', 'flow 9', 'flow 10', 'flow 11', 'flow 12'],
    });
  });
});

it('shows no episode until its start has arrived', () => expect(episodeOf(history.slice(1))).toBeUndefined());

it.each([-5_000, 0, 5_000])(
  "puts a verdict after its request and before its effect, with bearer policy's clock %i ms off",
  (skew) => {
    const flow = [
      event('call-control', 9, 0),
      event('call-control', 10, 0),
      event('bearer-policy', 1, skew, { causationid: 'call-control 10' }),
      event('call-control', 11, 0, { causationid: 'bearer-policy 1' }),
      event('call-control', 12, 0),
    ];
    inAnyOrder(flow, (arrived) => void expect(inHappenedOrder(arrived)).toEqual(flow));
  },
);
