import { seesAll, type Caller, type Snapshot } from '@mcptt/contracts';
import {
  alertsWhere,
  callOn,
  isAffiliated,
  isMember,
  profileOf,
  userOf,
  type State,
} from '../state/state.js';
import { openOffNetwork } from '../state/off-network.js';
import { callView, groupView, userView } from '../state/views.js';

export function snapshotFor(state: State, caller: Caller, cursor: string, time: string): Snapshot {
  const { userId } = caller;
  const all = seesAll(caller);
  const groupIds = all
    ? [...state.definitions.filter((replica) => replica.entry !== null).keys()]
    : userOf(state, userId).memberOf.filter((groupId) => isMember(state, groupId, userId));
  const privateCallIds = all
    ? [...state.calls.filter((call) => call.kind === 'private').keys()].sort()
    : userOf(state, userId).privateCallIds;
  const calls = [
    ...groupIds.sort().flatMap((groupId) => callOn(state, groupId) ?? []),
    ...privateCallIds.flatMap((callId) => state.calls.get(callId) ?? []),
  ];

  const userIds = new Set(profileOf(state, userId) ? [userId] : []);
  if (all) for (const [id, user] of state.users) if (user.emergency) userIds.add(id);

  return {
    type: 'snapshot',
    cursor,
    time,
    groups: groupIds.map((groupId) => groupView(state, groupId)),
    calls: calls.map((call) => callView(state, call)),
    alerts: alertsWhere(
      state,
      (alert) =>
        all ||
        [alert.userId, alert.to].includes(userId) ||
        (alert.groupId !== undefined && isAffiliated(state, alert.groupId, userId)),
    ),
    offNetwork: all ? openOffNetwork(state) : undefined,
    users: [...userIds].map((id) => userView(state, id)),
    invitations: calls.flatMap(({ id: callId, invitationId: flowId, members, participants }) =>
      flowId && members.has(userId) && !participants.has(userId) ? [{ flowId, callId }] : [],
    ),
  };
}
