import { bearerPolicyId, outranks, positionOf } from '@mcptt/contracts';
import type { BearerPolicy, BearerPolicyFact, CallType, Device, Stored } from '@mcptt/contracts';
import { Map as Table } from 'immutable';
import { evolveSessions, isSessionFact, type Sessions } from './app-sessions.js';
import { defaultPolicy } from './policy.js';

export interface CallBearers {
  level: CallType;
  userIds: string[];
  groupId?: string;
  /** The flow that last changed them. */
  flowId: string;
}

export interface State extends Sessions {
  /** At most one entry, under `bearerPolicyId`. */
  readonly policy: Table<string, { policy: BearerPolicy; revision: number }>;
  readonly calls: Table<string, CallBearers>;
  readonly usersInEmergency: Table<string, true>;
  readonly devices: Table<string, Device>;
}

export const initialState: State = {
  policy: Table(),
  calls: Table(),
  usersInEmergency: Table(),
  devices: Table(),
  sessions: Table(),
  owners: Table(),
};

export function policyOf(state: State): BearerPolicy {
  return state.policy.get(bearerPolicyId)?.policy ?? defaultPolicy;
}

export function evolve(state: State, event: BearerPolicyFact & Pick<Stored, 'sequence'>): State {
  const { type, data } = event;
  switch (type) {
    case 'mcptt.bearer-policy.changed.v1':
      return {
        ...state,
        policy: state.policy.set(bearerPolicyId, { policy: data.policy, revision: positionOf(event) }),
      };
    case 'mcptt.bearers.adjusted.v1': {
      const users = new Set([...(state.calls.get(data.callId)?.userIds ?? []), ...data.admitted]);
      for (const userId of data.released) users.delete(userId);
      const call = {
        level: data.level,
        userIds: [...users],
        groupId: data.groupId,
        flowId: event.correlationid,
      };
      return {
        ...state,
        calls: users.size > 0 ? state.calls.set(data.callId, call) : state.calls.delete(data.callId),
      };
    }
    case 'mcptt.bearers.user-raised.v1':
      return { ...state, usersInEmergency: state.usersInEmergency.set(data.userId, true) };
    case 'mcptt.bearers.user-lowered.v1':
      return { ...state, usersInEmergency: state.usersInEmergency.delete(data.userId) };
    case 'mcptt.device.registered.v1':
      return { ...state, devices: state.devices.set(data.userId, data.device) };
    case 'mcptt.device.deregistered.v1':
      return { ...state, devices: state.devices.delete(data.userId) };
    default:
      return isSessionFact(event) ? { ...state, ...evolveSessions(state, event) } : state;
  }
}

/** Rule 11: a user in emergency has at least that level in every call. */
export function levelOf(state: State, call: CallBearers, userId: string): CallType {
  return state.usersInEmergency.has(userId) && outranks('emergency', call.level) ? 'emergency' : call.level;
}
