/** The board's picture of the system: a snapshot, and each notification folded into it. */
import type {
  Alert,
  Call,
  EpisodeKind,
  Frame,
  GroupState,
  Notification,
  OpenOffNetwork,
  Raised,
  UserState,
} from '@mcptt/client/public';
import { byRank, kinds, type Rank } from '../shared/rank.js';

/** An episode from off the network has no raises that we know of. */
type Latest = 'flowId' | 'lastRaisedAt' | 'lastRaisedBy';

/** An emergency, peril or alert in progress. */
export interface OpenState extends Omit<Raised, Latest>, Partial<Pick<Raised, Latest>> {
  kind: EpisodeKind;
  groupId?: string;
  /** Of a private call. */
  callId?: string;
  to?: string;
  offNetwork?: boolean;
}

export interface Ended extends OpenState {
  at: string;
  by?: string;
  /** It ended while the connection was lost. */
  unseen?: boolean;
  cause?: string;
}

export interface Picture {
  groups: Record<string, GroupState>;
  /** By group; a private call by its own id. */
  calls: Record<string, Call>;
  users: Record<string, UserState>;
  alerts: Record<string, Alert>;
  offNetwork: Record<string, OpenOffNetwork>;
  /** Highest rank first, and then the newest. */
  open: OpenState[];
  ended: Ended[];
}

export const blank: Picture = {
  groups: {},
  calls: {},
  users: {},
  alerts: {},
  offNetwork: {},
  open: [],
  ended: [],
};

const mostEndedKept = 200;

export const isPersonal = ({ kind }: OpenState): boolean => kind === 'alert' || kind === 'user-emergency';

/** A key for each initiator, in their order. A further one is news, and so is an alert from a new place. */
export function raisesOf({ kind, episodeId, initiators, location }: OpenState): string[] {
  return initiators.map(
    (userId) => `${episodeId} ${userId} ${kind === 'alert' ? JSON.stringify(location) : ''}`,
  );
}

export const channelOf = (call: Call): string => call.groupId ?? call.id;

function indexed<T>(items: T[], keyOf: (item: T) => string): Record<string, T> {
  return Object.fromEntries(items.map((item) => [keyOf(item), item]));
}

function changed<T>(table: Record<string, T>, key: string, value: T | undefined): Record<string, T> {
  return value
    ? { ...table, [key]: value }
    : Object.fromEntries(Object.entries(table).filter(([other]) => other !== key));
}

function openStates({ groups, calls, users, alerts, offNetwork }: Picture): OpenState[] {
  const by = (initiator: string): Pick<Raised, 'initiator' | 'initiators'> => ({
    initiator,
    initiators: [initiator],
  });
  const open: OpenState[] = [];
  for (const { groupId, emergency, imminentPeril } of Object.values(groups)) {
    if (emergency) open.push({ ...emergency, kind: 'group-emergency', groupId });
    if (imminentPeril) open.push({ ...imminentPeril, kind: 'imminent-peril', groupId });
  }
  for (const { id: callId, to, originator, raised } of Object.values(calls))
    if (to && raised)
      open.push({
        ...raised,
        kind: 'private-emergency',
        callId,
        to: raised.initiator === to ? originator : to,
      });
  for (const { id: episodeId, userId, ...alert } of Object.values(alerts))
    open.push({ ...alert, ...by(userId), episodeId, kind: 'alert' });
  for (const { emergency } of Object.values(users))
    if (emergency) open.push({ ...emergency, kind: 'user-emergency' });
  for (const { type, deviceTime: since, ...episode } of Object.values(offNetwork))
    open.push({
      ...episode,
      ...by(episode.initiator),
      since,
      kind: type === 'emergency' ? 'group-emergency' : type,
      offNetwork: true,
    });
  return open.sort(
    (one, other) =>
      byRank(kinds[one.kind].rank, kinds[other.kind].rank) || other.since.localeCompare(one.since),
  );
}

function afterNotification(
  picture: Picture,
  { type, groupId = '', call, state, alert, offNetwork }: Notification,
): Picture {
  let { groups, calls, users, alerts } = picture;
  if (type === 'group.added')
    groups = changed(groups, groupId, {
      groupId,
      emergency: null,
      imminentPeril: null,
      affiliated: [],
      callId: null,
    });
  if (type === 'group.removed') groups = changed(groups, groupId, undefined);
  // An affiliation's frame may show a change a moment before the one that says who made it.
  if (state && 'groupId' in state && type !== 'affiliation.changed')
    groups = changed(groups, state.groupId, state);
  if (state && 'userId' in state) users = changed(users, state.userId, state.emergency ? state : undefined);
  if (call) calls = changed(calls, channelOf(call), call.state === 'ended' ? undefined : call);
  if (alert) alerts = changed(alerts, alert.id, type === 'alert.cancelled' ? undefined : alert);
  const uploaded =
    offNetwork &&
    changed(picture.offNetwork, offNetwork.episodeId, type === 'off-network.open' ? offNetwork : undefined);
  return { ...picture, groups, calls, users, alerts, offNetwork: uploaded ?? picture.offNetwork };
}

export function after(picture: Picture, frame: Frame): Picture {
  const next: Picture =
    frame.type === 'snapshot'
      ? {
          ...picture,
          groups: indexed(frame.groups, (group) => group.groupId),
          calls: indexed(frame.calls, channelOf),
          users: indexed(frame.users, (user) => user.userId),
          alerts: indexed(frame.alerts, (alert) => alert.id),
          offNetwork: indexed(frame.offNetwork ?? [], (episode) => episode.episodeId),
        }
      : afterNotification(picture, frame);
  // Most frames are about talkers and ordinary calls.
  if (frame.type !== 'snapshot' && !(frame.state ?? frame.alert ?? frame.offNetwork ?? frame.call?.to))
    return next;

  const open = openStates(next);
  const stillOpen = new Set(open.map((state) => state.episodeId));
  const how = frame.type === 'snapshot' ? { unseen: true } : { by: frame.by, cause: frame.cause };
  const ended = picture.open
    .filter((state) => !stillOpen.has(state.episodeId))
    .map((state) => ({ ...state, at: frame.time, ...how }));
  return {
    ...next,
    open,
    ended: ended.length > 0 ? [...ended, ...picture.ended].slice(0, mostEndedKept) : picture.ended,
  };
}

/** A user's own emergency is shown by itself only once the call or alert that began it is over. */
export function worthACard(open: OpenState[]): OpenState[] {
  const raising = open.filter(
    ({ kind, offNetwork }) => !offNetwork && kind !== 'user-emergency' && kind !== 'imminent-peril',
  );
  const covered = new Set(raising.flatMap((state) => state.initiators));
  return open.filter(({ kind, initiator }) => kind !== 'user-emergency' || !covered.has(initiator));
}

export function rankOf(group: GroupState, call: Call | undefined, hasAlert: boolean): Rank {
  if (call?.type === 'system') return 'system';
  if (group.emergency) return 'emergency';
  if (group.imminentPeril) return 'imminent-peril';
  return hasAlert ? 'alert' : 'normal';
}
