/** Merges several devices' accounts into one episode. The order in which they were uploaded decides nothing but the times of receipt. */
import type { Authority, CloudEvent, episodeEvents, FactOf } from '@mcptt/contracts';
import { newestFix } from './fix.js';
import type { UnnamedEpisode } from './names.js';

const offNetworkRecorded = 'mcptt.off-network.recorded.v1';
type Account = Extract<FactOf<typeof episodeEvents>, { type: typeof offNetworkRecorded }>;

const kinds = { 'imminent-peril': 'imminent-peril', emergency: 'group-emergency', alert: 'alert' } as const;
const causes = ['superseded', 'cancelled', 'timeout'];

/** A user's own word says more than a witness's; an act more than a timer; and then the earliest counts. */
function weigh({ data, actor }: Account): string {
  return [data.source, causes.indexOf(data.cause ?? 'cancelled'), data.deviceTime, actor].join(' ');
}

function authorityOf({ data }: Account, initiators: string[]): Authority | null {
  if (data.cause === 'timeout') return 'timer';
  if (data.cause === 'superseded') return 'emergency';
  if (initiators.includes(data.userId ?? '')) return 'initiator';
  // Receivers obey any END, so one without the right ends it all the same.
  return data.permitted ? 'permission' : null;
}

export function offNetworkEpisodeOf(events: CloudEvent[]): UnnamedEpisode | undefined {
  const received = events.filter((event) => event.type === offNetworkRecorded) as unknown[] as Account[];
  const accounts = received.toSorted((one, other) => (weigh(one) < weigh(other) ? -1 : 1));
  const starts = accounts.filter(({ data }) => data.change === 'started');
  const [start] = starts;
  const end = accounts.find(({ data }) => data.change === 'ended');
  if (!start) return undefined;

  const {
    episodeId: id = '',
    type,
    groupId,
    userId = '',
    source,
    deviceTime,
    raisedAt,
    permitted,
  } = start.data;
  const initiators = [...new Set(starts.map(({ data }) => data.userId ?? ''))];
  const receivedAt = (change: string): string | undefined =>
    received.find(({ data }) => data.change === change)?.time;
  // A witness may have come late. The time on the air is the initiator's, if it is a time at all.
  const onAir = new Date(1000 * raisedAt).toISOString();
  const initiatedAt = source === 'own' || onAir.startsWith('+') ? deviceTime : onAir;
  const reports = starts
    .filter(({ data }) => data.userId === userId && data.source === source)
    .map(({ data }) => ({ location: data.location, time: data.deviceTime }));
  return {
    id,
    kind: kinds[type],
    groupId,
    network: 'off',
    initiatedBy: userId,
    initiatedVia: null,
    initiatedAt,
    initiators,
    ...newestFix(reports),
    endedBy: end?.data.userId ?? null,
    endedVia: null,
    // Rule 28. The two times may be by two clocks.
    endedAt: end ? (end.data.deviceTime < initiatedAt ? initiatedAt : end.data.deviceTime) : null,
    endCause: end?.data.cause ?? null,
    authority: end ? authorityOf(end, initiators) : null,
    reason: null,
    flowIds: [...new Set(received.map((account) => account.correlationid))],
    offNetwork: {
      witnesses: [...new Set(received.map((account) => account.actor ?? ''))].sort(),
      startSource: source,
      startPermitted: permitted,
      startReceivedAt: receivedAt('started') ?? start.time,
      endSource: end?.data.source ?? null,
      endReceivedAt: receivedAt('ended') ?? null,
    },
  };
}
