import { outranks } from '@mcptt/contracts';
import type { Bearer, BearerPolicy, BearerPolicyFact, CallType } from '@mcptt/contracts';
import { Map as Table } from 'immutable';
import { defaultPolicy } from './policy.js';

export interface CallBearers {
  level: CallType;
  userIds: string[];
}

export interface State {
  /** At most one entry, under `policyKey`. */
  readonly policy: Table<string, BearerPolicy>;
  readonly calls: Table<string, CallBearers>;
  readonly usersInEmergency: Table<string, true>;
}

export const policyKey = 'bearer-policy';
export const initialState: State = { policy: Table(), calls: Table(), usersInEmergency: Table() };

export function policyOf(state: State): BearerPolicy {
  return state.policy.get(policyKey) ?? defaultPolicy;
}

export function evolve(state: State, { type, data }: BearerPolicyFact): State {
  switch (type) {
    case 'mcptt.bearer-policy.changed.v1':
      return { ...state, policy: state.policy.set(policyKey, data.policy) };
    case 'mcptt.bearers.adjusted.v1': {
      const users = new Set([...(state.calls.get(data.callId)?.userIds ?? []), ...data.admitted]);
      for (const userId of data.released) users.delete(userId);
      const call = { level: data.level, userIds: [...users] };
      return {
        ...state,
        calls: users.size > 0 ? state.calls.set(data.callId, call) : state.calls.delete(data.callId),
      };
    }
    case 'mcptt.bearers.user-raised.v1':
      return { ...state, usersInEmergency: state.usersInEmergency.set(data.userId, true) };
    case 'mcptt.bearers.user-lowered.v1':
      return { ...state, usersInEmergency: state.usersInEmergency.delete(data.userId) };
    default:
      return state;
  }
}

/** Rule 11: a user in emergency has at least that level in every call. */
export function bearerOf(state: State, callId: string, call: CallBearers, userId: string): Bearer {
  const raised = state.usersInEmergency.has(userId) && outranks('emergency', call.level);
  const level = raised ? 'emergency' : call.level;
  return { userId, callId, level, ...policyOf(state).levels[level], status: 'policy-only' };
}
