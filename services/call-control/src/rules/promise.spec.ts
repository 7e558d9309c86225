/** Promise 2, judged by what was asked and by the frames that radios got. It shares no code with the rules. */
import { frameFor } from '@mcptt/contracts';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { actionOf, command, commands, group, seed, user } from './commands.fixture.js';
import * as act from './scenario.fixture.js';

const nthLatest = fc.constantFrom(1, 1, 2, 3, 5);
const steps = fc.oneof(
  { weight: 6, arbitrary: commands },
  command(
    2,
    'calls',
    user,
    fc.constantFrom('imminent-peril', 'emergency'),
    group,
    fc.record({ alert: fc.boolean() }),
  ),
  command(1, 'rings', user, user, fc.constant('emergency'), fc.record({ alert: fc.boolean() })),
  command(1, 'alerts', user, group),
  command(2, 'acknowledgesRaise', user, nthLatest, fc.boolean()),
  command(1, 'takesFloor', user, fc.oneof(group, user)),
  command(2, 'verdictsArrive'),
  command(1, 'timePasses', fc.constantFrom(100, 200, 10_000)),
);

const monitor = { userId: 'monitor', roles: ['monitor'] };
const isPress = (name, parts) =>
  name === 'alerts' ||
  (['calls', 'rings', 'upgrades'].includes(name) &&
    parts.some((part) => ['imminent-peril', 'emergency'].includes(part)));

class Witness {
  raises = [];
  superseded;
  told = new Set();
  busy = new Set();
  repeats = 0;

  notePress(scenario, before, { flowId, facts }, sender, groupId) {
    const definition = before.definitions.get(groupId)?.entry;
    const afterMs = groupId ? definition.escalateAfterMs : 10_000;
    const own = facts.filter(
      ({ type, correlationid }) =>
        correlationid === flowId && /\.(started|initiator-added|repeated)\./.test(type),
    );
    this.raises.push({
      flowId,
      sender,
      asks: !groupId || definition.delivery === 'unicast',
      dueAt: afterMs === null ? Infinity : scenario.now + afterMs,
      episodeIds: new Set(
        own.flatMap(({ type, data }) => (type.includes('user-emergency') ? [] : (data.episodeId ?? []))),
      ),
      acknowledged: 0,
      escalated: 0,
    });
    if (own.some(({ type }) => type.includes('repeated'))) this.repeats++;
  }

  /** `person`: who acted in this step, if a person did, and the flow that they answered, if they named one. */
  noteStep(before, { facts, notices }, person) {
    for (const { type, data, actor } of facts) {
      const [, kind, change] = type.split('.');
      if (data.cause === 'superseded') this.superseded = data.episodeId;
      for (const { episodeIds, sender } of this.raises) {
        // An emergency takes in the raises of the peril before it.
        if (kind === 'group-emergency' && change === 'started' && episodeIds.delete(this.superseded))
          episodeIds.add(data.episodeId);
        // Only its sender, or one with the right, ends a raise without anyone being told that it went unheard.
        const mayEnd =
          actor === sender ||
          (data.cause === 'cancelled' &&
            before.profiles.get(actor)?.entry?.permissions.includes('cancel-alert'));
        const ends =
          change === 'ended'
            ? mayEnd && data.cause !== 'superseded'
            : change === 'initiator-withdrawn' && actor === sender;
        if (ends) episodeIds.delete(data.episodeId);
      }
    }
    for (const notice of notices) {
      const { type, flowId, by } = notice.frame;
      if ('acknowledge' in notice.frame) this.told.add(flowId);
      const raise = this.raises.find((each) => each.flowId === flowId);
      const toSender = raise && notice.to.includes(raise.sender);
      if (type === 'call.ended' && notice.frame.cause === 'busy') this.busy.add(flowId);
      if (type === 'raise.acknowledged') {
        expect([toSender, by], 'only a person answers').toEqual([true, person?.userId]);
        expect(by, 'nobody answers their own raise').not.toBe(raise.sender);
        // Raises are in the order of their making. Another call's invitation shows those told before it.
        const order = this.raises.some((each) => each.flowId === person.flowId)
          ? this.raises.map((each) => each.flowId)
          : [...this.told];
        expect(order.indexOf(flowId), 'no answer counts for a later raise').toBeLessThanOrEqual(
          person.flowId ? order.indexOf(person.flowId) : Infinity,
        );
        expect(++raise.acknowledged, 'the sender is told of the first answer alone').toBe(1);
      }
      if (type === 'raise.unanswered' && toSender) {
        expect([raise.acknowledged, ++raise.escalated], 'escalated once, and only if unanswered').toEqual([
          0, 1,
        ]);
        expect(
          notices.some((other) => frameFor(other, monitor)?.type === type && other.frame.flowId === flowId),
        ).toBe(true);
      }
    }
  }

  outcomeOf(raise) {
    if (raise.escalated) return 'escalated';
    if (raise.acknowledged) return 'answered';
    return raise.episodeIds.size === 0 ? 'ended' : undefined;
  }

  checkOverdue(now) {
    for (const raise of this.raises.filter(({ asks, dueAt }) => asks && dueAt <= now))
      expect(
        this.outcomeOf(raise),
        `${raise.flowId} of ${raise.sender} went unheard in silence`,
      ).toBeDefined();
  }
}

it(
  'has each raise answered by a person, or ended, or escalated in time; and no answer counts for a later one',
  { timeout: 120_000 },
  () => {
    const totals = { answered: 0, ended: 0, escalated: 0, repeats: 0 };
    fc.assert(
      fc.property(fc.array(steps, { minLength: 10, maxLength: 70, size: 'max' }), (script) => {
        const scenario = act.brigade(
          act.groupIs('h', act.people, { escalateAfterMs: 200, escalationGroup: 'g' }),
        );
        const witness = new Witness();
        for (const [name, ...parts] of [...script, ['timePasses', 10_000]]) {
          const before = scenario.state;
          const [userId, nth, automatic] = parts;
          const named =
            name === 'acknowledgesRaise' ? (witness.raises.at(-nth)?.flowId ?? 'none') : undefined;
          const step = scenario.run(
            named ? act.acknowledges(userId, named, automatic) : actionOf(name, parts),
          );

          if (step.answer.ok && isPress(name, parts))
            witness.notePress(
              scenario,
              before,
              step,
              userId,
              step.facts.find(({ data }) => data.flow && data.episodeId).data.groupId,
            );
          const flowId = step.facts.find(({ type }) => type.includes('member.acknowledged'))?.correlationid;
          const isPerson = named ? !automatic : ['answers', 'picksUp', 'takesFloor'].includes(name);
          witness.noteStep(before, step, isPerson ? { userId, flowId } : undefined);
          if (name === 'timePasses') witness.checkOverdue(scenario.now);
        }
        for (const { flowId } of witness.raises)
          if (!witness.busy.has(flowId)) expect(witness.told, 'every raise is told').toContain(flowId);
        for (const raise of witness.raises) totals[witness.outcomeOf(raise) ?? 'ended']++;
        totals.repeats += witness.repeats;
      }),
      { seed, numRuns: 400 },
    );
    // The scripts must have reached each outcome often, or the promise was never in danger.
    for (const count of Object.values(totals)) expect(count).toBeGreaterThan(100);
  },
);
