import {
  positionOf,
  type CloudEvent,
  type Episode,
  type EpisodeKind,
  type episodeEvents,
  type FactOf,
} from '@mcptt/contracts';
import { offNetworkEpisodeOf } from './off-network-episode.js';

type EpisodeFact = FactOf<typeof episodeEvents>;
type Change = 'started' | 'initiator-added' | 'ended';
type Of<C extends Change> = Extract<EpisodeFact, { type: `mcptt.${string}.${C}.v1` }>;

function only<C extends Change>(change: C, events: CloudEvent[]): Of<C>[] {
  return events.filter((event) => event.type.endsWith(`.${change}.v1`)) as unknown[] as Of<C>[];
}

/** Only those that were given, so that an episode equals its own stored JSON. */
function givenFields({ to, functionalAlias, location }: Of<'started'>['data']): Partial<Episode> {
  return { ...(to && { to }), ...(functionalAlias && { functionalAlias }), ...(location && { location }) };
}

/**
 * An episode, from all the events seen so far that name it. They are put in the order of their own log first,
 * so the order in which they arrived cannot matter. Until its start has arrived there is no episode to show.
 */
export function episodeOf(arrived: CloudEvent[]): Episode | undefined {
  const events = arrived.toSorted((one, other) => positionOf(one) - positionOf(other));
  const [start] = only('started', events);
  if (!start) return offNetworkEpisodeOf(events);
  const [end] = only('ended', events);

  return {
    id: start.data.episodeId,
    kind: start.type.split('.')[1] as EpisodeKind,
    groupId: start.data.groupId ?? null,
    ...givenFields(start.data),
    network: 'on',
    initiatedBy: start.data.userId,
    initiatedVia: start.integrator ?? null,
    initiatedAt: start.time,
    initiators: [...new Set([start, ...only('initiator-added', events)].map((event) => event.data.userId))],
    endedBy: end?.actor ?? null,
    endedVia: end?.integrator ?? null,
    endedAt: end?.time ?? null,
    endCause: end?.data.cause ?? null,
    authority: end?.data.authority ?? null,
    reason: end?.data.reason ?? null,
    flowIds: [...new Set(events.map((event) => event.correlationid))],
  };
}
