/** Who is told of raises, of their answers, and of their senders (rules 8 and 18 to 22). */
import { limits, raiseTypeOf, usersIn, type CallControlFact } from '@mcptt/contracts';
import type { FactOfType, OfState } from '../state/facts.js';
import { including, without } from '../state/lists.js';
import { onGroup, placeNamedBy, type Place } from '../state/place.js';
import { escalatedAudience, raisesAt, unheardAt } from '../state/raises.js';
import { listOf } from '../state/sets.js';
import type { StandingAlert, StandingRaise } from '../state/shapes.js';
import { alertsWhere, audienceAt, groupOf, userOf, type State } from '../state/state.js';
import { alertView, groupView, raiseView, userView } from '../state/views.js';
import { openStatesOf } from '../state/watching.js';
import { asking, toEach, type Addressed, type Content } from './addressed.js';

export function aboutRaise(type: Content['type'], state: State, standing: StandingRaise): Content {
  const raise = raiseView(state, standing);
  const { flowId, userId, groupId, location } = raise;
  return { type, flowId, userId, groupId, location, raise };
}

function audienceOf(state: State, { groupId, userId, to = userId }: StandingAlert): string[] {
  return groupId ? listOf(groupOf(state, groupId).affiliated) : [to];
}

/** Those outside the group to whom these raises were escalated. */
function outsiders(state: State, place: Place, raises: StandingRaise[]): string[] {
  return escalatedAudience(state, raises).filter((userId) => !audienceAt(state, place).has(userId));
}

export function alertRaised(
  { type, correlationid, data }: FactOfType<'mcptt.alert.started.v1' | 'mcptt.alert.repeated.v1'>,
  state: State,
): Addressed[] {
  const [alert, raise] = [state.alerts.get(data.episodeId), state.raises.get(correlationid)];
  if (!alert || !raise) return [];
  const content = { type: 'alert.raised', groupId: alert.groupId, alert: alertView(state, alert) } as const;
  // One that rides on a call is answered with the call's invitation, which is yet to come.
  if (raise.stateId) return [{ to: including(audienceOf(state, alert), alert.userId), content }];

  const others = without(audienceOf(state, alert), alert.userId);
  const contents =
    type === 'mcptt.alert.repeated.v1' ? [content, aboutRaise('raise.repeated', state, raise)] : [content];
  return contents.flatMap((each) => asking(others, raise.asks, alert.userId, each));
}

export function alertEnded({ data }: FactOfType<'mcptt.alert.ended.v1'>, before: State): Addressed[] {
  const alert = before.alerts.get(data.episodeId);
  if (!alert) return [];
  const raises = raisesAt(before, alert.place).filter((raise) => raise.alertId === alert.id);
  const to = new Set([...audienceOf(before, alert), alert.userId, ...outsiders(before, alert.place, raises)]);
  return [
    {
      to: [...to],
      content: { type: 'alert.cancelled', groupId: alert.groupId, alert: alertView(before, alert) },
    },
  ];
}

/** A further raise becomes the latest of its sender's own emergency too, and a cancel of that must name it. */
export function senderChanged({ actor: userId }: CallControlFact, before: State, after: State): Addressed[] {
  if (!userId || before.users === after.users) return [];
  const [was, is] = [before, after].map((state) => userOf(state, userId).emergency?.latest.flowId);
  if (!was || !is || was === is) return [];
  return [{ to: [userId], content: { type: 'user.state-changed', state: userView(after, userId) } }];
}

/** Members are told by the cancel's flow. Whoever it was escalated to must not be left with the alarm either. */
export function stateChanged(
  { data }: OfState<'started' | 'initiator-withdrawn' | 'ended'>,
  before: State,
  after: State,
): Addressed[] {
  const { groupId, episodeId } = data;
  // They are shown the emergency that supersedes a peril, and not the calm between the two.
  if (!groupId || ('cause' in data && data.cause === 'superseded')) return [];
  const place = onGroup(groupId);
  const to = outsiders(
    before,
    place,
    [before, after].flatMap((state) => raisesAt(state, place)).filter((raise) => raise.stateId === episodeId),
  );
  if (to.length === 0) return [];
  return [
    {
      to,
      monitors: false,
      content: { type: 'group.state-changed', groupId, state: groupView(after, groupId) },
    },
  ];
}

/** Rule 18: the sender is told of the first person's answer to each of their raises. */
export function raisesHeard(
  { data }: FactOfType<'mcptt.member.acknowledged.v1' | 'mcptt.floor.granted.v1'>,
  before: State,
  after: State,
): Addressed[] {
  if (before.raises === after.raises) return [];
  const heard = unheardAt(before, placeNamedBy(data))
    .flatMap(({ flowId }) => after.raises.get(flowId) ?? [])
    .filter((raise) => !raise.persons.isEmpty());
  // Of very many, each sender's latest stands for their earlier ones.
  const told =
    heard.length > limits.pageSize
      ? [...new Map(heard.map((raise) => [raise.userId, raise])).values()]
      : heard;
  return told.map((raise) => ({
    to: including(escalatedAudience(after, [raise]), raise.userId),
    content: aboutRaise('raise.acknowledged', after, raise),
  }));
}

export function raiseUnanswered(
  { correlationid, data }: FactOfType<'mcptt.raise.unanswered.v1'>,
  state: State,
): Addressed[] {
  const raise = state.raises.get(correlationid);
  if (!raise) return [];
  const content = { ...aboutRaise('raise.unanswered', state, raise), cause: data.cause };
  const helpers = without(escalatedAudience(state, [raise]), raise.userId);
  return asking(helpers, data.cause === 'no-answer', raise.userId, content);
}

export function raiseRefused(
  { actor: userId, correlationid, data }: FactOfType<'mcptt.request.refused.v1'>,
  before: State,
  after: State,
): Addressed[] {
  const type = raiseTypeOf(data);
  if (!userId || !type || after.refusals.get(userId)?.told.at(-1)?.flowId !== correlationid) return [];
  const { groupId, to, location, code: cause, detail } = data;
  const refused = { type, to, detail, merged: before.refusals.get(userId)?.untold ?? 0 };
  return [{ to: [], content: { type: 'raise.refused', userId, groupId, location, cause, refused } }];
}

/** It goes to whoever is shown one of their open states. */
export function whereabouts(
  { type, time, data }: FactOfType<'mcptt.user.located.v1' | 'mcptt.user.contact-changed.v1'>,
  state: State,
): Addressed[] {
  const { userId } = data;
  const { groupIds, parties } = openStatesOf(state, userId);
  const members = [...groupIds].map(onGroup).flatMap((place) => {
    const own = raisesAt(state, place).filter((raise) => raise.userId === userId);
    return [...listOf(audienceAt(state, place)), ...escalatedAudience(state, own)];
  });
  const content: Content =
    type === 'mcptt.user.located.v1'
      ? { type: 'user.location-changed', userId, location: data.location }
      : { type: 'user.contact-changed', userId, contact: { online: data.online, since: time } };
  return [{ to: [...new Set([userId, ...parties, ...members])], content }];
}

/** Rules 6, 12 and 18, R-5.7.2.2.1-006: a late entrant learns the state and the alerts, and can answer them. */
export function affiliated(
  { data }: FactOfType<'mcptt.affiliation.added.v1' | 'mcptt.affiliations.added.v1'>,
  state: State,
): Addressed[] {
  const { groupId } = data;
  const userIds = usersIn(data);
  const group = { groupId, state: groupView(state, groupId) };
  const missed = (flowId: string, sender: string | undefined, content: Content): Addressed => {
    const raise = state.raises.get(flowId);
    // Until the others are told, so that an answer cannot come before the invitation that it would accept.
    const asks =
      raise?.asks && raise.toldAt && !userIds.includes(raise.userId) ? { flowId, acknowledge: true } : {};
    return {
      to: sender ? without(userIds, sender) : userIds,
      monitors: false,
      content: { ...content, ...asks },
    };
  };

  const { raised } = groupOf(state, groupId);
  const isOwnDoing = 'implicit' in data && data.implicit && raised?.initiators.includes(data.userId);
  const alerts = alertsWhere(state, (alert) => alert.groupId === groupId);
  return [
    ...toEach(userIds, { type: 'affiliation.changed', ...group }),
    ...(raised && !isOwnDoing
      ? [missed(raised.latest.flowId, undefined, { type: 'group.state-changed', ...group })]
      : []),
    ...alerts.map((alert) =>
      missed(alert.latest.flowId, alert.userId, {
        type: 'alert.raised',
        by: alert.userId,
        groupId,
        alert: alertView(state, alert),
      }),
    ),
  ];
}
