import { accept, GroupInput, UserInput } from '@mcptt/contracts';
import { evolve } from '../state/evolve.js';
import { callOn, initialState } from '../state/state.js';
import { affiliate, deaffiliate } from './affiliation.js';
import { answerFlow } from './answer.js';
import { cancelGroupState } from './cancel.js';
import { applyGroup, applyUser } from './directory.js';
import { decide } from './draft.js';
import { expireWaits, takeVerdict } from './flow.js';
import { requestGroupCall } from './group-call.js';
import { endCall, joinCall, leaveCall } from './participation.js';
import { cancelUserEmergency } from './user-emergency.js';

const caller = (userId) => ({ userId, roles: [] });
const liveCall = (draft, groupId) => callOn(draft.state, groupId)?.id ?? 'ended';
const unasked = (rule, afterMs = 0) => ({
  by: undefined,
  afterMs,
  rule: (draft, step) => accept(rule(draft, step) ?? null),
});

/** What can happen, as values: `{by, rule}`. */
export const calls = (by, type = 'normal', groupId = 'g') => ({
  by,
  rule: (d) => requestGroupCall(d, by, { request: { type, groupId }, warnings: [] }),
});
export const cancels = (by, type, groupId = 'g') => ({
  by,
  rule: (d) => cancelGroupState(d, by, { groupId, type }),
});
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
export const verdictsArrive = unasked((d) =>
  [...d.state.waiting.keys()].sort().forEach((flowId) => takeVerdict(d, flowId, 'verdict')),
);
export const timePasses = (ms) => unasked(expireWaits, ms);
export const userIs = (id, fields, revision?) =>
  unasked((d, step) =>
    applyUser(d, id, revision ?? step, fields && { ...UserInput.parse({}), id, ...fields }),
  );
export const groupIs = (id, memberIds, fields = {}, revision?) =>
  unasked((d, step) =>
    applyGroup(
      d,
      id,
      revision ?? step,
      memberIds && {
        ...GroupInput.parse({}),
        id,
        members: memberIds.map((userId) => ({ userId })),
        ...fields,
      },
    ),
  );

const raise = ['imminent-peril', 'emergency-group-call'];
export const permissions = {
  driver: raise,
  medic: raise,
  dispatcher: [...raise, 'cancel-imminent-peril', 'cancel-group-emergency', 'cancel-alert'],
  trainee: [],
};
export const people = Object.keys(permissions);

/** A history of decisions, with a clock and ids that depend on nothing else. */
export class Scenario {
  state = initialState;
  facts = [];
  private steps = 0;
  private now = Date.UTC(2030, 0, 1);

  run({ by, rule, afterMs = 0 }) {
    const step = ++this.steps;
    let ids = 0;
    const origin = {
      time: new Date((this.now += afterMs)).toISOString(),
      correlationid: `flow-${String(step).padStart(4, '0')}`,
      actor: by,
    };
    const context = { origin, newId: () => `id-${step}-${++ids}`, bearerWaitMs: 100 };
    const decision = decide(this.state, context, { request: 'test' }, (draft) => rule(draft, step));
    this.state = decision.facts.reduce(evolve, this.state);
    this.facts.push(...decision.facts);
    return decision;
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
  for (const action of [...setUp, ...history]) {
    const { answer } = scenario.run(action);
    if (!answer.ok) throw new Error(`the history is refused: ${answer.problem.detail}`);
  }
  return scenario;
}
