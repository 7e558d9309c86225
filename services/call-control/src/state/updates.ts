import type { Place } from './place.js';
import type { Episode, GroupActivity, LiveCall, ToldFlow, UserActivity } from './shapes.js';
import { groupOf, privateCallOf, userOf, type State } from './state.js';

type Patch<T> = (value: T) => Partial<T>;

export function updateGroup(state: State, groupId: string, patch: Patch<GroupActivity>): State {
  const group = groupOf(state, groupId);
  return { ...state, groups: state.groups.set(groupId, { ...group, ...patch(group) }) };
}

export function updateUser(state: State, userId: string, patch: Patch<UserActivity>): State {
  const user = userOf(state, userId);
  return { ...state, users: state.users.set(userId, { ...user, ...patch(user) }) };
}

export function updateCall(state: State, callId: string, patch: Patch<Omit<LiveCall, 'kind'>>): State {
  const call = state.calls.get(callId);
  return call ? { ...state, calls: state.calls.set(callId, { ...call, ...patch(call) }) } : state;
}

export function setRaised(state: State, place: Place, raised: Episode | null): State {
  if (place.kind === 'group') return updateGroup(state, place.groupId, () => ({ raised }));
  const call = privateCallOf(state, place.callId);
  return call ? { ...state, calls: state.calls.set(call.id, { ...call, raised }) } : state;
}

export function updateFlow(state: State, flowId: string, patch: Patch<ToldFlow>): State {
  const flow = state.flows.get(flowId);
  return flow ? { ...state, flows: state.flows.set(flowId, { ...flow, ...patch(flow) }) } : state;
}
