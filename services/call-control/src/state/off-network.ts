/** How uploaded episodes follow the events. */
import type { OpenOffNetwork } from '@mcptt/contracts';
import type { DataOf } from './facts.js';
import type { OffNetworkEpisode, State } from './state.js';

const keptForGroup = 256;

export function offNetworkEpisode(
  state: State,
  groupId: string,
  episodeId: string,
): OffNetworkEpisode | undefined {
  return state.offNetwork.get(groupId)?.find((episode) => episode.episodeId === episodeId);
}

export function openOffNetwork(state: State): OpenOffNetwork[] {
  const episodes = [...state.offNetwork.sortBy((_episodes, groupId) => groupId).values()].flat();
  return episodes.flatMap(({ start, ended }) => (start && !ended ? start : []));
}

export function updateOffNetwork(
  state: State,
  groupId: string,
  episodeId: string,
  patch: Partial<OffNetworkEpisode>,
): State {
  const others = state.offNetwork.get(groupId)?.filter((episode) => episode.episodeId !== episodeId) ?? [];
  const episode = { episodeId, ...offNetworkEpisode(state, groupId, episodeId), ...patch };
  return { ...state, offNetwork: state.offNetwork.set(groupId, [...others, episode].slice(-keptForGroup)) };
}

export function takeRecord(state: State, record: DataOf<'mcptt.off-network.recorded.v1'>): State {
  const { groupId, episodeId, type, change, source, userId: initiator = '', deviceTime, location } = record;
  if (!episodeId) return state;
  if (change === 'ended') return updateOffNetwork(state, groupId, episodeId, { ended: true });
  if (source !== 'own' && offNetworkEpisode(state, groupId, episodeId)?.start) return state;
  return updateOffNetwork(state, groupId, episodeId, {
    start: { episodeId, groupId, type, initiator, deviceTime, location },
  });
}
