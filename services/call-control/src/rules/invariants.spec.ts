import { callControlEvents } from '@mcptt/contracts';
import fc from 'fast-check';
import { OrderedSet } from 'immutable';
import { expect, it } from 'vitest';
import { evolve } from '../state/evolve.js';
import { model } from '../state/model.js';
import { initialState, isMember } from '../state/state.js';
import { groupView } from '../state/views.js';
import { actionOf, commands, groupIds, seed } from './commands.fixture.js';
import * as act from './scenario.fixture.js';

/** An account of the events that shares no code with `evolve`: what a reader of the trail would conclude. */
class Ledger {
  episodes = new Map();
  calls = new Map();
  bearers = new Map();
  untold = new Set();
  privateEmergencies = new Set();

  read({ type, data, actor, correlationid }) {
    const [, kind, change] = type.split('.');
    if (kind === 'imminent-peril' || kind === 'group-emergency') {
      if (change === 'started') {
        expect(this.episodes.has(data.groupId), 'never peril and emergency together').toBe(false);
        this.episodes.set(data.groupId, { kind, id: data.episodeId, initiators: new Set() });
      }
      const episode = this.episodes.get(data.groupId);
      expect([episode.kind, episode.id]).toEqual([kind, data.episodeId]);
      expect(actor, 'nothing starts or clears silently').toBe(data.userId);
      expect(actor === undefined).toBe(data.cause === 'timeout');
      if (change === 'ended') this.episodes.delete(data.groupId);
      else if (change === 'initiator-withdrawn') episode.initiators.delete(data.userId);
      else if (change !== 'repeated') episode.initiators.add(data.userId);
      this.untold.add(correlationid);
    } else if (kind === 'private-emergency') {
      if (change === 'started') this.privateEmergencies.add(data.callId);
      else expect(this.privateEmergencies.has(data.callId)).toBe(true);
      if (change === 'ended') this.privateEmergencies.delete(data.callId);
    } else if (type === 'mcptt.call.started.v1' && data.groupId) {
      expect(this.calls.has(data.groupId), 'one call a group').toBe(false);
      this.calls.set(data.groupId, data.callId);
    } else if (type === 'mcptt.call.ended.v1') {
      this.calls.delete(data.groupId);
    } else if (type === 'mcptt.members.told.v1') {
      this.untold.delete(correlationid);
    } else if (type === 'mcptt.bearers.requested.v1') {
      const holders = [...(this.bearers.get(data.callId)?.holders ?? []), ...data.admit].filter(
        (id) => !data.release.includes(id),
      );
      if (holders.length > 0) this.bearers.set(data.callId, { level: data.level, holders: holders.sort() });
      else this.bearers.delete(data.callId);
    }
  }

  check(state) {
    for (const groupId of groupIds) {
      const { emergency, imminentPeril, callId, affiliated } = groupView(state, groupId);
      const episode = this.episodes.get(groupId);
      expect(Boolean(emergency)).toBe(episode?.kind === 'group-emergency');
      expect(Boolean(imminentPeril)).toBe(episode?.kind === 'imminent-peril');
      if (episode) {
        expect(episode.initiators.size, 'every state has an initiator').toBeGreaterThan(0);
        expect((emergency ?? imminentPeril).initiators).toEqual([...episode.initiators]);
      }
      expect(callId).toBe(this.calls.get(groupId) ?? null);
      expect(affiliated.every((id) => isMember(state, groupId, id))).toBe(true);

      const call = state.calls.get(callId);
      if (!call) continue;
      expect(
        ['system', state.groups.get(groupId).raised?.type ?? 'normal'],
        "a call has its group's rank",
      ).toContain(call.type);
      expect([...call.participants]).not.toEqual([]);
      expect([...call.members]).toEqual(expect.arrayContaining([...call.participants]));
      expect(affiliated).toEqual(expect.arrayContaining([...call.members]));
    }
    const privateEmergencies = state.calls.filter((call) => call.to && call.type === 'emergency');
    expect(new Set(privateEmergencies.keys()), 'a private emergency lasts no longer than its call').toEqual(
      this.privateEmergencies,
    );
    for (const { userId } of state.alerts.values()) expect(state.users.get(userId).emergency).not.toBeNull();

    const open = [...state.groups.values(), ...state.calls.values()].flatMap(({ raised }) => raised ?? []);
    const inEmergency = state.users.filter((user) => user.emergency).keys();
    expect(new Set(state.watched.keys()), 'a user is watched for as long as they have an open state').toEqual(
      new Set([...open.flatMap((raised) => Object.keys(raised.aliases)), ...inEmergency]),
    );
    const episodeIds = [...open.map((raised) => raised.episodeId), ...state.alerts.keys()];
    expect(
      new Set(
        [...state.raises.values()].flatMap(({ stateId, alertId }) => [stateId ?? [], alertId ?? []].flat()),
      ),
      'raises last as long as their episodes',
    ).toEqual(new Set(episodeIds));

    const wanted = state.calls
      .filter((call) => call.groupId ?? call.participants.size === 2)
      .map((call) => ({ level: call.type, holders: [...call.members].sort() }));
    // A private call's bearers are raised only after the other party's acknowledgement.
    for (const { callId, place } of state.pending.values()) {
      if (place.kind === 'private' && wanted.has(callId))
        wanted.get(callId).level = this.bearers.get(callId)?.level;
    }
    expect(Object.fromEntries(this.bearers), 'bearers follow the calls').toEqual(wanted.toObject());
  }
}

const plain = (state) => JSON.parse(JSON.stringify(state));

const fromSnapshot = (state) =>
  Object.fromEntries(
    Object.entries(state).map(([name, table]) => [
      name,
      table.map(plain).map((json) => model.revive[name]?.(json) ?? json),
    ]),
  );

/** As JSON that tells a set from a list. */
const spelledOut = (state) =>
  JSON.parse(
    JSON.stringify(state, function (key, value) {
      return OrderedSet.isOrderedSet(this[key]) ? { set: value } : value;
    }),
  );

it('holds the invariants under random commands', { timeout: 120_000 }, () => {
  const seen = new Set();
  fc.assert(
    fc.property(fc.array(commands, { minLength: 10, maxLength: 80, size: 'max' }), (script) => {
      const scenario = act.brigade(act.groupIs('h', act.people));
      const ledger = new Ledger();
      for (const [name, ...parts] of [...script, ...Array(3).fill(['timePasses', 60_000])]) {
        const before = scenario.state;
        const { facts, answer } = scenario.run(actionOf(name, parts));
        const changed = Object.keys(before).filter((table) => scenario.state[table] !== before[table]);
        if (!answer.ok)
          expect(['', 'refusals'], 'a refusal changes nothing but its alarm').toContain(changed.join());
        for (const fact of facts) {
          ledger.read(fact);
          seen.add(fact.type);
          if (!fact.type.includes('directory')) callControlEvents[fact.type].parse(fact.data);
        }
        ledger.check(scenario.state);
      }

      expect(
        [
          scenario.state.waiting.size +
            scenario.state.pending.size +
            scenario.state.timers.size +
            scenario.state.escalations.size +
            scenario.state.mediaOutcomes.size,
          [...ledger.untold],
        ],
        'members are told of every change',
      ).toEqual([0, []]);
      expect(
        plain(plain(scenario.facts).reduce(evolve, initialState)),
        'a replay gives the same state',
      ).toEqual(plain(scenario.state));
      expect(spelledOut(fromSnapshot(scenario.state)), 'and so does a snapshot').toEqual(
        spelledOut(scenario.state),
      );
    }),
    { seed, numRuns: 500 },
  );

  // The commands must have reached the corners, or the invariants were never in danger.
  const corners = [
    'imminent-peril.initiator-withdrawn',
    'group-emergency.initiator-added',
    'directory.group-retained',
    'call.late-entry',
    'bearers.unconfirmed',
    'call.not-joined',
    'member.silent',
    'private-emergency.initiator-added',
    'alert.repeated',
    'group-emergency.repeated',
    'call.reinvited',
    'affiliations.added',
    'functional-alias.deactivated',
  ];
  expect([...seen]).toEqual(expect.arrayContaining(corners.map((name) => `mcptt.${name}.v1`)));
});
