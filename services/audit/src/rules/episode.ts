import {
  positionOf,
  undoneBy,
  type CloudEvent,
  type Episode,
  type EpisodeKind,
  type episodeEvents,
  type FactOf,
} from '@mcptt/contracts';
import { newestFix, type Report } from './fix.js';
import type { UnnamedEpisode } from './names.js';
import { offNetworkEpisodeOf } from './off-network-episode.js';

type EpisodeFact = FactOf<typeof episodeEvents>;
type Change = 'started' | 'initiator-added' | 'ended';
type Of<C extends Change> = Extract<EpisodeFact, { type: `mcptt.${string}.${C}.v1` }>;

function only<C extends Change>(change: C, events: CloudEvent[]): Of<C>[] {
  return events.filter((event) => event.type.endsWith(`.${change}.v1`)) as unknown[] as Of<C>[];
}

/** Only those that were given, so that an episode equals its own stored JSON. */
function givenFields({ to, functionalAlias }: Of<'started'>['data']): Partial<Episode> {
  return { ...(to && { to }), ...(functionalAlias && { functionalAlias }) };
}

/** Rule 28: an event is no earlier than the one before it in the log, even if the clock was set back between them. */
function runningForwards(events: CloudEvent[]): CloudEvent[] {
  let latest = '';
  return events.map((event) => {
    if (event.time > latest) latest = event.time;
    return { ...event, time: latest };
  });
}

/** Rule 8: every press counts. A user's own emergency is not told of later ones. */
function pressTimes(kind: EpisodeKind, events: CloudEvent[]): Partial<Episode> {
  const last = events.findLast(({ type }) => /\.(started|initiator-added|repeated)\.v1$/.test(type));
  const unanswered = events.find(({ type }) => type === 'mcptt.raise.unanswered.v1');
  return {
    ...(last && kind !== 'user-emergency' && { lastRaisedAt: last.time }),
    ...(unanswered && { unansweredAt: unanswered.time }),
  };
}

/** Release 0.1.0 stored a repeat as a call request, which names its user only as the actor. */
function reportsOf(userId: string, events: CloudEvent[]): Report[] {
  return events
    .filter(({ data, actor }) => (data.userId ?? actor) === userId)
    .map(({ data, time }) => ({ location: data.location as Report['location'], time }));
}

/** Without those that the database lost, nor the records of that. */
export function surviving(events: CloudEvent[]): CloudEvent[] {
  const undone = new Set(events.map(undoneBy));
  return events.filter((event) => !undone.has(event.id) && !undoneBy(event));
}

/**
 * An episode, from all the events seen so far that name it. They are put in the order of their own log first,
 * so the order in which they arrived cannot matter. Until its start has arrived there is no episode to show.
 */
export function episodeOf(arrived: CloudEvent[]): UnnamedEpisode | undefined {
  const inOrder = arrived.toSorted((one, other) => positionOf(one) - positionOf(other));
  const events = runningForwards(inOrder);
  const [start] = only('started', events);
  if (!start) return offNetworkEpisodeOf(inOrder);
  const [end] = only('ended', events);
  const kind = start.type.split('.')[1] as EpisodeKind;

  return {
    id: start.data.episodeId,
    kind,
    groupId: start.data.groupId ?? null,
    ...givenFields(start.data),
    ...newestFix(reportsOf(start.data.userId, events)),
    network: 'on',
    initiatedBy: start.data.userId,
    initiatedVia: start.integrator ?? null,
    initiatedAt: start.time,
    initiators: [...new Set([start, ...only('initiator-added', events)].map((event) => event.data.userId))],
    ...pressTimes(kind, events),
    endedBy: end?.actor ?? null,
    endedVia: end?.integrator ?? null,
    endedAt: end?.time ?? null,
    endCause: end?.data.cause ?? null,
    authority: end?.data.authority ?? null,
    reason: end?.data.reason ?? null,
    flowIds: [...new Set(events.map((event) => event.correlationid))],
  };
}
