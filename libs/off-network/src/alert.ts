/** Off-network emergency alerts on one group (TS 24.379 12.2), as a pure function. */
import { Location } from '@mcptt/contracts';
import type { Monp } from './monp.js';
import { expired, type Moment, type Timers } from './timers.js';

export interface AlertInProgress {
  /** When this device first knew of it, in seconds. */
  since: number;
  location?: Location;
}

export interface Alerts {
  /** By user. This device's own is among them in state E2. */
  users: Record<string, AlertInProgress | undefined>;
  /** By user, too: TFE2 for one's own, and TFE1 for the others. */
  timers: Timers<string>;
}

export type AlertInput = { type: 'alert'; location?: Location } | { type: 'cancel' | 'tick' } | Monp;

export interface AlertNews extends AlertInProgress {
  /** `lost`: the alert is no longer heard, which does not mean that it is over. */
  change: 'started' | 'moved' | 'cancelled' | 'lost';
  userId: string;
  by?: string;
}

export const noAlerts: Alerts = { users: {}, timers: {} };
const forgetMs = 30_000;
const repeatMs = 5_000;
const mostAlerts = 256;

/** As a `geo:` URI (RFC 5870), which is our choice: 3GPP's own coding could not be confirmed. */
function writeLocation(location: Location | undefined): string | undefined {
  return location && Buffer.from(`geo:${location.latitude},${location.longitude}`).toString('hex');
}

function readLocation(hex = ''): Location | undefined {
  const [, latitude, longitude] = /^geo:([^,]+),([^,;]+)/.exec(Buffer.from(hex, 'hex').toString()) ?? [];
  return Location.safeParse({ latitude: Number(latitude), longitude: Number(longitude) }).data;
}

export function stepAlerts(
  before: Alerts,
  input: AlertInput,
  { userId: me, groupId }: { userId: string; groupId: string },
  { now, seconds }: Moment,
): { state: Alerts; send: Monp[]; news: AlertNews[] } {
  const users = new Map(Object.entries(before.users));
  const timers = { ...before.timers };
  const [send, news]: [Monp[], AlertNews[]] = [[], []];

  function list(userId: string, given: Location | undefined, afterMs: number): void {
    const known = users.get(userId);
    const alert = { since: known?.since ?? seconds, location: given ?? known?.location };
    const moved = writeLocation(alert.location) !== writeLocation(known?.location);
    if (!known || moved) news.push({ change: known ? 'moved' : 'started', userId, ...alert });
    users.set(userId, alert);
    timers[userId] = now + afterMs;
  }
  function remove(userId: string, change: 'cancelled' | 'lost', by?: string): boolean {
    const alert = users.get(userId);
    if (alert) news.push({ change, userId, by, ...alert });
    return users.delete(userId);
  }
  function sendOwn(location?: Location): void {
    list(me, location, repeatMs);
    const organization = me.slice(me.lastIndexOf('@') + 1);
    send.push({
      type: 'group-emergency-alert',
      groupId,
      originatingUser: me,
      organization,
      location: writeLocation(users.get(me)?.location),
    });
  }
  const about = (
    originatingUser: string,
  ): { groupId: string; originatingUser: string; sendingUser: string } => ({
    groupId,
    originatingUser,
    sendingUser: me,
  });

  if (input.type === 'alert') {
    sendOwn(input.location);
  } else if (input.type === 'cancel') {
    if (remove(me, 'cancelled', me)) send.push({ type: 'group-emergency-alert-cancel', ...about(me) });
  } else if (input.type === 'tick') {
    for (const userId of expired(timers, now)) {
      if (userId === me) sendOwn();
      else remove(userId, 'lost');
    }
  } else if (input.type === 'group-emergency-alert' && input.originatingUser !== me) {
    const isNew = !users.has(input.originatingUser);
    if (!isNew || users.size < mostAlerts)
      list(input.originatingUser, readLocation(input.location), forgetMs);
    if (isNew) send.push({ type: 'group-emergency-alert-ack', ...about(input.originatingUser) });
  } else if (input.type === 'group-emergency-alert-cancel' && input.originatingUser !== me) {
    const { originatingUser, sendingUser } = input;
    if (remove(originatingUser, 'cancelled', sendingUser))
      send.push({ type: 'group-emergency-alert-cancel-ack', ...about(originatingUser) });
  }

  const running = Object.entries(timers).filter(([userId]) => users.has(userId));
  return { state: { users: Object.fromEntries(users), timers: Object.fromEntries(running) }, send, news };
}
