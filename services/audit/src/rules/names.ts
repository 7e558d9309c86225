/** Rule 27: the record keeps the names of its time. This says which moment's name an episode needs for whom. */
import { positionOf, type CloudEvent, type Episode } from '@mcptt/contracts';

export type UnnamedEpisode = Omit<Episode, 'initiatedByName' | 'endedByName' | 'groupName' | 'otherNames'>;

/** Call control notes each directory change in its own log, so these are in one order with the raises. */
export const namingTypes = {
  user: 'mcptt.directory.user-applied.v1',
  group: 'mcptt.directory.group-applied.v1',
} as const;

export interface Mention {
  role: 'initiator' | 'ender' | 'group' | 'other';
  id: string;
  /** The position in call control's log before which the name was given. */
  before: number;
  /** Off-network, the act is older than its place in the log: its time by the device's clock. */
  at?: string;
}

const mostOthers = 100;

const isEnd = ({ type, data }: CloudEvent): boolean => type.endsWith('.ended.v1') || data.change === 'ended';

/** By user: the position of the first of these events that names them. */
function firstPositions(events: CloudEvent[]): Map<unknown, number> {
  const first = new Map<unknown, number>();
  for (const event of events) {
    for (const id of [event.actor, event.data.userId, event.data.to])
      first.set(id, Math.min(first.get(id) ?? Infinity, positionOf(event)));
  }
  return first;
}

export function mentionsOf(episode: UnnamedEpisode, events: CloudEvent[]): Mention[] {
  const { initiatedBy, endedBy, groupId, initiators, to, offNetwork } = episode;
  const [joined, ended] = [firstPositions(events), firstPositions(events.filter(isEnd))];
  const began = joined.get(initiatedBy) ?? 0;
  const [at, endedAt] = offNetwork ? [episode.initiatedAt, episode.endedAt ?? undefined] : [];
  const others = [...new Set([to ?? [], initiators, offNetwork?.witnesses ?? []].flat())]
    .filter((id) => id !== initiatedBy)
    .slice(0, mostOthers);

  const mentions: Mention[] = [{ role: 'initiator', id: initiatedBy, before: began, at }];
  if (groupId) mentions.push({ role: 'group', id: groupId, before: began, at });
  if (endedBy) mentions.push({ role: 'ender', id: endedBy, before: ended.get(endedBy) ?? 0, at: endedAt });
  for (const id of others) mentions.push({ role: 'other', id, before: joined.get(id) ?? 0, at });
  return mentions;
}

export function withNames(
  episode: UnnamedEpisode,
  mentions: Mention[],
  names: ReadonlyMap<Mention, string>,
): Episode {
  const named = (role: Mention['role']): [id: string, name: string][] =>
    mentions.flatMap((mention) => {
      const name = mention.role === role ? names.get(mention) : undefined;
      return name === undefined ? [] : [[mention.id, name]];
    });
  const nameOf = (role: Mention['role']): string | null => named(role)[0]?.[1] ?? null;
  const others = named('other');
  return {
    ...episode,
    initiatedByName: nameOf('initiator'),
    endedByName: nameOf('ender'),
    groupName: nameOf('group'),
    ...(others.length > 0 && { otherNames: Object.fromEntries(others) }),
  };
}
