/** How emergencies, perils and alerts follow the events. */
import { fixOf, RaiseType, type GroupStateType, type Particulars } from '@mcptt/contracts';
import type { DataOf, FactOfType, OfState } from './facts.js';
import { including, without } from './lists.js';
import { inPrivateCall, isSamePlace, onGroup, placeNamedBy, type Place } from './place.js';
import { addRaise, endRaises, moveRaise, withdrawRaises } from './raise-changes.js';
import { raisesAt } from './raises.js';
import type { Episode, LatestRaise, StandingRaise } from './shapes.js';
import { otherParty, privateCallBetween, privateCallOf, raisedAt, type State } from './state.js';
import { setRaised, updateUser } from './updates.js';
import { unwatch, watch } from './watching.js';

interface Pressing {
  time: string;
  correlationid: string;
  data: Particulars & { episodeId: string; userId: string; inContact?: boolean };
}

function latestOf({ time, correlationid, data }: Pressing): LatestRaise {
  return { flowId: correlationid, userId: data.userId, at: time };
}

function episodeOf(type: GroupStateType, fact: Pressing): Episode {
  const { episodeId, userId, functionalAlias = null } = fact.data;
  const aliases = { [userId]: functionalAlias };
  return { episodeId, type, initiators: [userId], since: fact.time, aliases, latest: latestOf(fact) };
}

function watchSender(state: State, { time, data }: Pressing): State {
  return watch(state, data.userId, data.episodeId, { ...data, time, fix: fixOf(data.location, time) });
}

/** What every raise does, whichever button it was. */
function press(
  state: State,
  fact: Pressing,
  raise: Pick<StandingRaise, 'type' | 'place' | 'to' | 'stateId' | 'alertId'>,
): State {
  const { userId, functionalAlias } = fact.data;
  const sent = { flowId: fact.correlationid, userId, functionalAlias, raisedAt: fact.time };
  const next = addRaise(watchSender(state, fact), { ...sent, ...raise });
  if (raise.type === 'imminent-peril') return next;
  return updateUser(next, userId, ({ emergency }) => ({
    emergency: emergency && { ...emergency, latest: latestOf(fact) },
  }));
}

function raiseState(
  state: State,
  fact: OfState<'started' | 'initiator-added' | 'repeated'>,
  raised: Episode,
): State {
  const { episodeId, userId, requestedType } = fact.data;
  const place = placeNamedBy(fact.data);
  const call = place.kind === 'private' ? privateCallOf(state, place.callId) : undefined;
  const type = RaiseType.safeParse(requestedType).data ?? raised.type;
  const next = press(setRaised(state, place, raised), fact, {
    type,
    place,
    to: call && otherParty(call, userId),
    stateId: episodeId,
  });

  // Release 0.1.0 left the deadline as it was, and so named none.
  const { expiresAt: deadline } = fact.data;
  if (deadline === undefined) return next;
  const timers = deadline
    ? next.timers.set(episodeId, { place, since: fact.time, deadline })
    : next.timers.delete(episodeId);
  return { ...next, timers };
}

/** The raises of a peril that it supersedes become its own, as if pressed during it: their senders still need an answer. */
export function startEpisode(state: State, type: GroupStateType, fact: OfState<'started'>): State {
  const episode = episodeOf(type, fact);
  const { episodeId, aliases } = episode;
  let next = state;
  for (const raise of raisesAt(state, placeNamedBy(fact.data))) {
    const { stateId, userId, withdrawn, functionalAlias = null } = raise;
    if (!stateId) continue;
    next = moveRaise(next, raise, episodeId);
    if (withdrawn) continue;
    aliases[userId] ??= functionalAlias;
    next = unwatch(watch(next, userId, episodeId, fact), [userId], stateId);
  }
  return raiseState(next, fact, episode);
}

/** A raise that gives no alias keeps the last one given. */
export function raiseAgain(state: State, fact: OfState<'initiator-added' | 'repeated'>): State {
  const raised = raisedAt(state, placeNamedBy(fact.data));
  if (!raised) return state;
  const { userId, functionalAlias = raised.aliases[userId] ?? null } = fact.data;
  const initiators: Episode['initiators'] = fact.type.endsWith('.initiator-added.v1')
    ? [...raised.initiators, userId]
    : raised.initiators;
  const aliases = { ...raised.aliases, [userId]: functionalAlias };
  return raiseState(state, fact, { ...raised, initiators, aliases, latest: latestOf(fact) });
}

export function withdrawInitiator(state: State, { data }: OfState<'initiator-withdrawn'>): State {
  const { userId, episodeId } = data;
  const place = placeNamedBy(data);
  const raised = raisedAt(state, place);
  const [first, ...others] = raised ? without(raised.initiators, userId) : [];
  if (!raised || !first) return state;
  const aliases = Object.fromEntries(Object.entries(raised.aliases).filter(([id]) => id !== userId));
  const next = setRaised(state, place, { ...raised, initiators: [first, ...others], aliases });
  return unwatch(withdrawRaises(next, place, userId), [userId], episodeId);
}

export function endEpisode(state: State, { data }: OfState<'ended'>): State {
  const { episodeId } = data;
  const place = placeNamedBy(data);
  const senders = Object.keys(raisedAt(state, place)?.aliases ?? {});
  const next = setRaised({ ...state, timers: state.timers.delete(episodeId) }, place, null);
  if (data.cause === 'superseded') return next;
  return unwatch(endRaises(next, place, episodeId), senders, episodeId);
}

export function enterEmergency(state: State, fact: FactOfType<'mcptt.user-emergency.started.v1'>): State {
  const { userId, groupId, to } = fact.data;
  const emergency = { groupId, to, ...episodeOf('emergency', fact) };
  return updateUser(watchSender(state, fact), userId, () => ({ emergency }));
}

export function leaveEmergency(state: State, { data }: FactOfType<'mcptt.user-emergency.ended.v1'>): State {
  return unwatch(
    updateUser(state, data.userId, () => ({ emergency: null })),
    [data.userId],
    data.episodeId,
  );
}

/** A repeat that gives no alias keeps the last one given. */
export function keepAlert(
  state: State,
  fact: FactOfType<'mcptt.alert.started.v1' | 'mcptt.alert.repeated.v1'>,
): State {
  const { episodeId: id, userId, groupId, to } = fact.data;
  const earlier = state.alerts.get(id);
  const { functionalAlias = earlier?.functionalAlias } = fact.data;
  const place = state.raises.get(fact.correlationid)?.place ?? placeOfAlert(state, fact.data);
  const since = earlier?.since ?? fact.time;
  const alert = { id, userId, groupId, to, place, since, functionalAlias, latest: latestOf(fact) };
  // Sent again in a further private call, it leaves the last one, whose raises were answered or escalated at its end.
  const moved = earlier && !isSamePlace(earlier.place, place) ? endRaises(state, earlier.place, id) : state;
  const next = updateUser({ ...moved, alerts: moved.alerts.set(id, alert) }, userId, ({ alertIds }) => ({
    alertIds: including(alertIds, id),
  }));
  return press(next, fact, { type: 'alert', place, to, alertId: id });
}

/** Of one that is a raise by itself. Release 0.1.0 made no raise of a second press in a private call. */
function placeOfAlert(state: State, { groupId, userId, to }: DataOf<'mcptt.alert.started.v1'>): Place {
  if (groupId) return onGroup(groupId);
  const call = to && privateCallBetween(state, userId, to);
  if (!call) throw new RangeError('an alert has neither a group nor a private call');
  return inPrivateCall(call.id);
}

export function endAlert(state: State, { data }: FactOfType<'mcptt.alert.ended.v1'>): State {
  const alert = state.alerts.get(data.episodeId);
  if (!alert) return state;
  const { id, userId, place } = alert;
  const next = updateUser({ ...state, alerts: state.alerts.delete(id) }, userId, ({ alertIds }) => ({
    alertIds: without(alertIds, id),
  }));
  return unwatch(endRaises(next, place, id), [userId], id);
}
