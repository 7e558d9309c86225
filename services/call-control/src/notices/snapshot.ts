import { limits, seesAll, type Caller, type Raise, type Snapshot, type UserState } from '@mcptt/contracts';
import {
  alertsWhere,
  callOn,
  isAffiliated,
  isMember,
  profileOf,
  userOf,
  type State,
} from '../state/state.js';
import { abridged, recentLosses, sharesOf } from '../state/losses.js';
import { openOffNetwork } from '../state/off-network.js';
import { listOf } from '../state/sets.js';
import { wasEscalatedTo } from '../state/raises.js';
import { alertView, callView, groupView, raiseView, userView } from '../state/views.js';

export function snapshotFor(
  state: State,
  caller: Caller,
  { cursor, time }: Pick<Snapshot, 'cursor' | 'time'>,
  userState: (userId: string) => UserState,
): Snapshot {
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
  if (all) for (const id of [...state.watched.keys()].sort()) userIds.add(id);

  const losses = recentLosses(state, time).flatMap((loss) =>
    all ? abridged(loss) : (sharesOf(loss).get(userId) ?? []),
  );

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
    ).map((alert) => alertView(state, alert)),
    offNetwork: all ? openOffNetwork(state) : undefined,
    // What is on record of their contact comes first, for the frames that follow go on from that.
    users: [...userIds]
      .map(userState)
      .map((user) => ({ ...user, contact: userView(state, user.userId).contact ?? user.contact })),
    invitations: calls.flatMap(({ id: callId, invitationId: flowId, members, participants }) =>
      flowId && members.has(userId) && !participants.has(userId) ? [{ flowId, callId }] : [],
    ),
    raises: unheardRaisesFor(state, caller),
    losses: losses.length > 0 ? losses : undefined,
  };
}

function unheardRaisesFor(state: State, caller: Caller): Raise[] {
  const { userId } = caller;
  return [...state.standing.values()]
    .flatMap(({ unheard }) => listOf(unheard).flatMap((flowId) => state.raises.get(flowId) ?? []))
    .filter(
      (raise) =>
        seesAll(caller) ||
        [raise.userId, raise.to].includes(userId) ||
        (raise.place.kind === 'group' && isAffiliated(state, raise.place.groupId, userId)) ||
        wasEscalatedTo(state, userId, [raise]),
    )
    .sort((one, other) => one.raisedAt.localeCompare(other.raisedAt) || one.serial - other.serial)
    .slice(-limits.pageSize)
    .map((raise) => raiseView(state, raise));
}
