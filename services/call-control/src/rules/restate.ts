/** Call control's word to the others when what they were told may be wrong: it was undone, or came out of order. */
import type { CallControlFact, Loss, Origin } from '@mcptt/contracts';
import { placeNamedBy, subjectOf } from '../state/place.js';
import { listOf } from '../state/sets.js';
import { hasBearers, isInEmergency, type State } from '../state/state.js';

export interface Held {
  calls: { callId: string; groupId?: string }[];
  userIds: string[];
}

/** Each fact has the subject of the requests that it overrides, and so keeps its place among them. */
function restateBearers(state: State, { calls, userIds }: Held, origin: Origin): CallControlFact[] {
  const ofCalls = [...new Map(calls.map((ids) => [ids.callId, ids])).values()].map(
    ({ callId, groupId }): CallControlFact => {
      const call = state.calls.get(callId);
      const holders = call && hasBearers(call) ? listOf(call.members) : [];
      const data = { groupId, callId, level: call?.type ?? 'normal', holders };
      return { type: 'mcptt.bearers.restated.v1', subject: subjectOf(placeNamedBy(data)), ...origin, data };
    },
  );
  const ofUsers = [...new Set(userIds)].map((userId): CallControlFact => {
    const data = { userId, inEmergency: isInEmergency(state, userId) };
    return { type: 'mcptt.bearers.user-restated.v1', subject: userId, ...origin, data };
  });
  return [...ofCalls, ...ofUsers];
}

/** For all that is live, and all that bearer policy takes for live. */
export function restateAllBearers(state: State, held: Held, origin: Origin): CallControlFact[] {
  const live = [...state.calls.values()].map((call) => ({
    callId: call.id,
    groupId: call.kind === 'group' ? call.groupId : undefined,
  }));
  const inEmergency = state.users.filter((user) => user.emergency !== null).keys();
  return restateBearers(
    state,
    { calls: [...held.calls, ...live], userIds: [...held.userIds, ...inEmergency] },
    origin,
  );
}

/** After a loss of call control's own. */
export function restate(
  state: State,
  undone: CallControlFact[],
  origin: Origin,
  loss: Loss,
): CallControlFact[] {
  const touched: Held = { calls: [], userIds: [] };
  const revocations: CallControlFact[] = [];
  const revoked = (userId: string, until: string): void =>
    void revocations.push({
      type: 'mcptt.user.revoked.v1',
      subject: userId,
      ...origin,
      data: { userId, until },
    });
  for (const { type, data, time } of undone) {
    switch (type) {
      // Rule 29: no failover gives a stolen radio its token back.
      case 'mcptt.user.revoked.v1':
        revoked(data.userId, data.until);
        break;
      case 'mcptt.directory.user-applied.v1':
        if (!data.user && !data.neverMade) revoked(data.userId, data.changedAt ?? time);
        break;
      case 'mcptt.bearers.requested.v1':
      case 'mcptt.bearers.restated.v1':
        touched.calls.push(data);
        break;
      case 'mcptt.user-emergency.started.v1':
      case 'mcptt.user-emergency.ended.v1':
      case 'mcptt.bearers.user-restated.v1':
        touched.userIds.push(data.userId);
        break;
      default:
    }
  }
  return [
    ...revocations,
    ...restateBearers(state, touched, origin),
    { type: 'mcptt.history.loss-reported.v1', subject: loss.service, ...origin, data: loss },
  ];
}
