/** How emergencies, perils and alerts follow the events. */
import type { GroupStateType, Particulars } from '@mcptt/contracts';
import type { FactOfType } from './facts.js';
import type { ListChange } from './lists.js';
import { placeNamedBy, type Place, type PlaceIds } from './place.js';
import { noIds } from './sets.js';
import { raisedAt, type Episode, type State } from './state.js';
import { setRaised } from './updates.js';

type Raising = PlaceIds & Particulars & { episodeId: string; userId: string; expiresAt?: string };

export function episodeOf(type: GroupStateType, { time, data }: { time: string; data: Raising }): Episode {
  const { episodeId, userId, expiresAt, functionalAlias, location } = data;
  const particulars = { [userId]: { functionalAlias, location } };
  return { episodeId, type, initiators: [userId], since: time, expiresAt, particulars };
}

export function startEpisode(
  state: State,
  type: GroupStateType,
  fact: { time: string; data: Raising },
): State {
  const { episodeId, expiresAt: deadline } = fact.data;
  const place = placeNamedBy(fact.data);
  const timers = deadline ? state.timers.set(episodeId, { place, deadline }) : state.timers;
  return setRaised({ ...state, timers }, place, episodeOf(type, fact));
}

export function changeInitiators(state: State, data: Raising, change: ListChange): State {
  const { userId, functionalAlias, location } = data;
  const place = placeNamedBy(data);
  const raised = raisedAt(state, place);
  const [first, ...others] = raised ? change(raised.initiators, userId) : [];
  if (!raised || !first) return state;
  const particulars = { ...raised.particulars, [userId]: { functionalAlias, location } };
  return setRaised(state, place, { ...raised, initiators: [first, ...others], particulars });
}

export function endEpisode(state: State, data: PlaceIds & { episodeId: string }): State {
  const [timers, answers] = [state.timers.delete(data.episodeId), state.answers.delete(data.episodeId)];
  return setRaised({ ...state, timers, answers }, placeNamedBy(data), null);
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

export function askAbout(state: State, episodeId: string, flowId: string): State {
  const answers = { acknowledged: noIds, declined: noIds, ...state.answers.get(episodeId), flowId };
  return { ...state, answers: state.answers.set(episodeId, answers) };
}

/** Whoever has acknowledged once knows of the state, whatever they decline later. */
export function noteAnswer(
  state: State,
  place: Place,
  userId: string,
  answer: 'acknowledged' | 'declined',
): State {
  const raised = raisedAt(state, place);
  const answers = raised && state.answers.get(raised.episodeId);
  if (!answers) return state;
  const noted = { ...answers, [answer]: answers[answer].add(userId) };
  return { ...state, answers: state.answers.set(raised.episodeId, noted) };
}
