import { accept, frameFor, FunctionalAliasInput, GroupInput, UserInput } from '@mcptt/contracts';
import { expect } from 'vitest';
import { noticesOf } from '../notices/notices.js';
import { evolve } from '../state/evolve.js';
import { callOn, initialState, userOf } from '../state/state.js';
import { fireDeadlines } from './deadlines.js';
import { decide } from './draft.js';
import { answerFlow } from './procedures/acknowledgement.js';
import { affiliate, deaffiliate } from './procedures/affiliation.js';
import { joinCall } from './procedures/call-join.js';
import { endCall, leaveCall } from './procedures/call-release.js';
import { requestGroupCall, requestPrivateCall, upgradeCall } from './procedures/call-request.js';
import { applyAlias, applyCapacity, applyGroup, applyUser } from './procedures/directory-change.js';
import { cancelUserEmergency } from './procedures/emergency-alert-cancel.js';
import { raiseAlert } from './procedures/emergency-alert.js';
import { recordFloor, takeMediaOutcome } from './procedures/floor-control.js';
import { activateAlias } from './procedures/functional-alias.js';
import { recordWhereabouts } from './procedures/location-and-contact.js';
import { cancelGroupState, cancelPrivateEmergency } from './procedures/priority-cancel.js';
import { takeVerdict } from './steps/flow.js';

const caller = (userId) => ({ userId, roles: [] });
/** A group's call; or, for a user's name, their latest private call. */
const liveCall = (draft, where) =>
  callOn(draft.state, where)?.id ?? userOf(draft.state, where).privateCallIds.at(-1) ?? 'ended';
const unasked = (rule, afterMs = 0) => ({
  by: undefined,
  afterMs,
  rule: (draft, step) => accept(rule(draft, step) ?? null),
});

/** What can happen, as values: `{by, rule}`. */
export const calls = (by, type = 'normal', groupId = 'g', parts = {}) => ({
  by,
  attempt: { request: 'group-call', requestedType: type, groupId },
  rule: (d) => requestGroupCall(d, by, { request: { type, groupId, ...parts }, warnings: [] }),
});
export const cancels = (by, type, groupId = 'g', seenFlowId?) => ({
  by,
  rule: (d) => cancelGroupState(d, by, { groupId, type, seenFlowId }),
});
export const rings = (by, to, type = 'normal', parts = {}) => ({
  by,
  rule: (d) => requestPrivateCall(d, by, { request: { type, to, ...parts }, warnings: [] }),
});
export const picksUp = (by, accepted = true) => ({
  by,
  rule: (d) => answerFlow(d, by, { accepted, flowId: userOf(d.state, by).flowIds.at(-1) ?? '' }),
});
export const upgrades = (by, type, where) => ({
  by,
  rule: (d) => upgradeCall(d, by, liveCall(d, where), { request: { type }, warnings: [] }),
});
export const cancelsPrivate = (by, party = by) => ({
  by,
  rule: (d) => cancelPrivateEmergency(d, by, { callId: liveCall(d, party) }),
});
export const alerts = (by, groupId = 'g', parts = {}) => ({
  by,
  rule: (d) => raiseAlert(d, by, { request: { groupId, ...parts }, warnings: [] }),
});
export const activates = (by, functionalAlias = 'chief') => ({
  by,
  rule: (d) => activateAlias(d, { caller: caller(by), functionalAlias, userId: by }),
});
export const aliasIs = (fields, id = 'chief') =>
  unasked((d, step) =>
    applyAlias(
      d,
      id,
      step,
      fields && { ...FunctionalAliasInput.parse({}), id, authorizedUsers: people, ...fields },
    ),
  );
export const capacityIs = (maxBearers) => unasked((d, step) => applyCapacity(d, step, maxBearers));
export const clears = (by, userId) => ({ by, rule: (d) => cancelUserEmergency(d, by, { userId }) });
export const affiliates = (by, groupId = 'g') => ({
  by,
  rule: (d) => affiliate(d, { caller: caller(by), groupId, userId: by }),
});
export const deaffiliates = (by, groupId = 'g') => ({
  by,
  rule: (d) => deaffiliate(d, { caller: caller(by), groupId, userId: by }),
});
export const joins = (by, groupId = 'g') => ({ by, rule: (d) => joinCall(d, by, liveCall(d, groupId)) });
export const leaves = (by, groupId = 'g') => ({ by, rule: (d) => leaveCall(d, by, liveCall(d, groupId)) });
export const ends = (by, groupId = 'g') => ({
  by,
  rule: (d) => endCall(d, caller(by), liveCall(d, groupId)),
});
export const answers = (by, accepted, nth = -1, groupId = 'g') => ({
  by,
  rule: (d) => answerFlow(d, by, { accepted, flowId: d.state.groups.get(groupId)?.flowIds.at(nth) ?? '' }),
});
export const acknowledges = (by, flowId, automatic?) => ({
  by,
  rule: (d) => answerFlow(d, by, { accepted: true, flowId, automatic }),
});
export const takesFloor = (userId, where = 'g', agoMs = 0) =>
  unasked((d) => {
    const call = d.state.calls.get(liveCall(d, where));
    const granted = { kind: 'granted', userId, term: 1, at: d.after(-agoMs) };
    if (call) recordFloor(d, { callId: call.id, groupId: call.groupId, ...granted });
  });
export const whereaboutsAreRecorded = (afterMs = 0) =>
  unasked((d) => recordWhereabouts(d, [...d.state.watched.keys()].sort()), afterMs);
export const verdictsArrive = unasked((d) =>
  [...d.state.waiting.keys()].sort().forEach((flowId) => takeVerdict(d, flowId, 'verdict')),
);
export const mediaAnswers = (outcome) =>
  unasked((d) =>
    [...d.state.mediaWaits.keys(), ...d.state.pending.keys()].forEach((flowId) =>
      takeMediaOutcome(d, flowId, outcome),
    ),
  );
export const mediaReports = (report) =>
  unasked((d) => recordFloor(d, { callId: liveCall(d, 'g'), groupId: 'g', term: 1, at: '', ...report }));
export const timePasses = (ms) => unasked(fireDeadlines, ms);
export const userIs = (id, fields, revision?) =>
  unasked((d, step) =>
    applyUser(d, id, revision ?? step, fields && { ...UserInput.parse({}), id, ...fields }),
  );
export const groupIs = (id, memberIds, { required = [], ...fields } = {}, revision?) =>
  unasked((d, step) =>
    applyGroup(
      d,
      id,
      revision ?? step,
      memberIds && {
        ...GroupInput.parse({}),
        id,
        members: memberIds.map((userId) => ({ userId, required: required.includes(userId) })),
        ...fields,
      },
    ),
  );

const raise = ['imminent-peril', 'emergency-group-call', 'emergency-private-call', 'alert'];
export const permissions = {
  driver: raise,
  medic: raise,
  dispatcher: [
    ...raise,
    'cancel-imminent-peril',
    'cancel-group-emergency',
    'cancel-private-emergency',
    'cancel-alert',
    'system-call',
  ],
  trainee: [],
};
export const people = Object.keys(permissions);

/** A history of decisions, with a clock and ids that depend on nothing else. */
export class Scenario {
  state = initialState;
  facts = [];
  notices = [];
  /** What call control has in memory alone, by user. */
  contact = {};
  fixes = {};
  private steps = 0;
  now = Date.UTC(2030, 0, 1);

  run({ by, rule, afterMs = 0, attempt = { request: 'test' } }) {
    const step = ++this.steps;
    let ids = 0;
    const origin = {
      time: new Date((this.now += afterMs)).toISOString(),
      correlationid: `flow-${String(step).padStart(4, '0')}`,
      actor: by,
    };
    const context = {
      origin,
      newId: () => `id-${step}-${++ids}`,
      bearerWaitMs: 100,
      mediaWaitMs: 60_000,
      isDue: ({ deadline }) => deadline <= origin.time,
      isInContact: (userId) => this.contact[userId],
      lastFix: (userId) => this.fixes[userId],
    };
    const decision = decide(this.state, context, attempt, (draft) => rule(draft, step));
    const notices = decision.facts.flatMap((fact) => {
      const before = this.state;
      this.state = evolve(before, fact);
      return noticesOf(fact, before, this.state, String);
    });
    this.facts.push(...decision.facts);
    this.notices.push(...notices);
    return { ...decision, notices, flowId: origin.correlationid };
  }

  /** Runs them all, and gives the flow of the first. */
  play(...actions) {
    return actions.map((action) => {
      const { answer, flowId } = this.run(action);
      if (!answer.ok) throw new Error(`the history is refused: ${answer.problem.detail}`);
      return flowId;
    })[0];
  }

  /** The frames of a type that a user's radio got, or a monitor's console. */
  heardBy(userId, type) {
    const listener = { userId, roles: userId === 'monitor' ? ['monitor'] : [] };
    return this.notices
      .flatMap((notice) => frameFor(notice, listener) ?? [])
      .filter((frame) => frame.type === type);
  }
}

/** Group `g`, with everyone affiliated, and then these things happen. */
export function brigade(...history) {
  const scenario = new Scenario();
  const setUp = [
    ...people.map((id) => userIs(id, { permissions: permissions[id] })),
    groupIs('g', people),
    ...people.map((id) => affiliates(id)),
  ];
  scenario.play(...setUp, ...history);
  return scenario;
}

/** An expectation is an event's short type, or that and some of its data. */
export const given = (...history) => ({
  when(action) {
    const { facts, answer } = brigade(...history).run(action);
    const found = facts.map(({ type, data }) => ({ type: type.slice('mcptt.'.length, -'.v1'.length), data }));
    return {
      then: (...expected) =>
        expect(found).toMatchObject(
          expected.map((one) => (typeof one === 'string' ? { type: one } : { type: one[0], data: one[1] })),
        ),
      thenRefused(code) {
        expect(answer).toMatchObject({ ok: false, problem: { code } });
        expect(found).toMatchObject([{ type: 'request.refused', data: { code } }]);
      },
    };
  },
});
