/** How emergencies, perils and alerts follow the events. */
import type { GroupStateType, Particulars } from '@mcptt/contracts';
import type { FactOfType } from './facts.js';
import type { ListChange } from './lists.js';
import { raisedAt, type Episode, type Place, type State } from './state.js';
import { updateCall, updateGroup } from './updates.js';

type Raising = Place & Particulars & { episodeId: string; userId: string; expiresAt?: string };

export function episodeOf({ time, data }: { time: string; data: Raising }): Episode {
  const { episodeId, userId, expiresAt, functionalAlias, location } = data;
  const particulars = { [userId]: { functionalAlias, location } };
  return { episodeId, initiators: [userId], since: time, expiresAt, particulars };
}

export function startEpisode(
  state: State,
  type: GroupStateType,
  fact: { time: string; data: Raising },
): State {
  const { groupId, callId, episodeId, expiresAt: deadline } = fact.data;
  const next = deadline
    ? { ...state, timers: state.timers.set(episodeId, { groupId, callId, deadline }) }
    : state;
  if (groupId) return updateGroup(next, groupId, () => ({ raised: { type, ...episodeOf(fact) } }));
  return updateCall(next, callId ?? '', () => ({ raised: episodeOf(fact) }));
}

export function changeInitiators(state: State, data: Raising, change: ListChange): State {
  const { userId, functionalAlias, location } = data;
  return updateRaised(state, data, (raised) => {
    const [first, ...others] = change(raised.initiators, userId);
    const particulars = { ...raised.particulars, [userId]: { functionalAlias, location } };
    return first ? { ...raised, initiators: [first, ...others], particulars } : raised;
  });
}

export function endEpisode(state: State, data: Place & { episodeId: string }): State {
  return updateRaised({ ...state, timers: state.timers.delete(data.episodeId) }, data, () => null);
}

/** A repeat that gives no alias or location keeps the last one known. */
export function keepAlert(
  state: State,
  { time, data }: FactOfType<'mcptt.alert.started.v1' | 'mcptt.alert.repeated.v1'>,
): State {
  const { episodeId: id, userId, groupId, to } = data;
  const earlier = state.alerts.get(id);
  const { functionalAlias = earlier?.functionalAlias, location = earlier?.location } = data;
  const alert = { id, userId, groupId, to, since: earlier?.since ?? time, functionalAlias, location };
  return { ...state, alerts: state.alerts.set(id, alert) };
}

export function askAbout(state: State, place: Place, flowId: string): State {
  return updateRaised(state, place, (raised) => ({
    ...raised,
    answers: { acknowledged: [], declined: [], ...raised.answers, flowId },
  }));
}

/** Whoever has acknowledged once knows of the state, whatever they decline later. */
export function noteAnswer(
  state: State,
  place: Place,
  userId: string,
  answer: 'acknowledged' | 'declined',
): State {
  const answers = raisedAt(state, place)?.answers;
  if (!answers || answers[answer].includes(userId)) return state;
  return updateRaised(state, place, (raised) => ({
    ...raised,
    answers: { ...answers, [answer]: [...answers[answer], userId] },
  }));
}

function updateRaised(state: State, place: Place, change: <E extends Episode>(raised: E) => E | null): State {
  if (place.groupId)
    return updateGroup(state, place.groupId, ({ raised }) => ({ raised: raised && change(raised) }));
  return updateCall(state, place.callId ?? '', ({ raised }) => ({ raised: raised && change(raised) }));
}
