/** How uploaded episodes follow the events. */
import type { OpenOffNetwork } from '@mcptt/contracts';
import type { DataOf } from './facts.js';
import type { OffNetworkEpisode } from './shapes.js';
import type { State } from './state.js';

/** An open episode is never forgotten for another's sake, so the two kinds have a bound each. */
const endedForGroup = 256;
const openForReporter = 256;

export function offNetworkEpisodes(state: State, groupId: string): OffNetworkEpisode[] {
  return state.offNetwork.get(groupId) ?? [];
}

export function offNetworkEpisode(
  state: State,
  groupId: string,
  episodeId: string,
): OffNetworkEpisode | undefined {
  return offNetworkEpisodes(state, groupId).find((episode) => episode.episodeId === episodeId);
}

export function openOffNetwork(state: State): OpenOffNetwork[] {
  const episodes = [...state.offNetwork.sortBy((_episodes, groupId) => groupId).values()].flat();
  return episodes.flatMap(({ start, ended }) => (start && !ended ? start : []));
}

function withEpisodes(state: State, groupId: string, episodes: OffNetworkEpisode[]): State {
  return { ...state, offNetwork: state.offNetwork.set(groupId, episodes) };
}

export function updateOffNetwork(
  state: State,
  groupId: string,
  episodeId: string,
  patch: Partial<OffNetworkEpisode>,
): State {
  const others = offNetworkEpisodes(state, groupId).filter((episode) => episode.episodeId !== episodeId);
  const episodes = [...others, { episodeId, ...offNetworkEpisode(state, groupId, episodeId), ...patch }];
  const forgotten = new Set(episodes.filter(({ ended }) => ended).slice(0, -endedForGroup));
  return withEpisodes(
    state,
    groupId,
    episodes.filter((episode) => !forgotten.has(episode)),
  );
}

/** Past the bound, a reporter's word for their earliest raise is dropped. It stays if anyone else reported it. */
function withinBound(state: State, groupId: string, reporter: string): State {
  const episodes = offNetworkEpisodes(state, groupId);
  const theirs = episodes.filter(({ ended, reporters }) => !ended && reporters?.includes(reporter));
  if (theirs.length <= openForReporter) return state;
  const earliest = theirs.reduce((one, other) => ((other.raisedAt ?? 0) < (one.raisedAt ?? 0) ? other : one));
  const reporters = earliest.reporters?.filter((userId) => userId !== reporter) ?? [];
  const left = reporters.length > 0 ? [{ ...earliest, reporters }] : [];
  return withEpisodes(
    state,
    groupId,
    episodes.flatMap((episode) => (episode === earliest ? left : [episode])),
  );
}

export function takeRecord(
  state: State,
  record: DataOf<'mcptt.off-network.recorded.v1'>,
  reporter: string,
): State {
  const {
    groupId,
    episodeId,
    type,
    change,
    source,
    userId: initiator = '',
    raisedAt,
    deviceTime,
    location,
  } = record;
  if (!episodeId) return state;
  if (change === 'ended') return updateOffNetwork(state, groupId, episodeId, { ended: true });

  const known = offNetworkEpisode(state, groupId, episodeId);
  const given = { episodeId, groupId, type, initiator, deviceTime, location };
  const start = source === 'own' ? given : (known?.start ?? given);
  const reporters = [...new Set(known?.reporters).add(reporter)];
  return withinBound(
    updateOffNetwork(state, groupId, episodeId, { start, raisedAt, reporters }),
    groupId,
    reporter,
  );
}
