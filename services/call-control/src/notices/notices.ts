/** Who is told what, as a function of one committed event and the state on either side of it. */
import {
  invites,
  limits,
  Obstacle,
  usersIn,
  type CallControlFact,
  type Loss,
  type Notice,
} from '@mcptt/contracts';
import type { FactOfType } from '../state/facts.js';
import { without } from '../state/lists.js';
import { abridged, sharesOf } from '../state/losses.js';
import { offNetworkEpisode } from '../state/off-network.js';
import { placeNamedBy } from '../state/place.js';
import { listOf } from '../state/sets.js';
import {
  alertsOf,
  asksForAnswers,
  audienceAt,
  callAt,
  definitionOf,
  placeOf,
  type State,
} from '../state/state.js';
import { alertView, endedCallView, groupView, userView } from '../state/views.js';
import { about, asking, toEach, type Addressed, type Content } from './addressed.js';
import * as ofRaises from './of-raises.js';

export function noticesOf(
  fact: CallControlFact,
  before: State,
  after: State,
  cursorOf: (index: number) => string,
): Notice[] {
  const addressed = [...address(fact, before, after), ...ofRaises.senderChanged(fact, before, after)];
  return addressed.map(({ to, content, monitors = true, except }, index) => {
    const { type, ...rest } = abridge(content);
    const frame = {
      type,
      cursor: cursorOf(index),
      time: fact.time,
      flowId: fact.correlationid,
      by: fact.actor,
      ...rest,
    };
    return { to, monitors, except, frame };
  });
}

function address(fact: CallControlFact, before: State, after: State): Addressed[] {
  const { type, data } = fact;
  switch (type) {
    case 'mcptt.members.told.v1':
      return tell(fact, before, after);
    case 'mcptt.call.started.v1':
    case 'mcptt.call.upgraded.v1':
    case 'mcptt.call.reinvited.v1': {
      // On a unicast group, they learn it when they acknowledge.
      const call = after.calls.get(data.callId);
      if (!call || !data.passedOver || asksForAnswers(after, placeOf(call))) return [];
      const { passedOver } = data;
      return Obstacle.options.flatMap((cause) => {
        const userIds = passedOver.filter((member) => member.cause === cause).map((member) => member.userId);
        return toEach(userIds, { type: 'call.not-joined', cause, ...about(after, call) });
      });
    }
    case 'mcptt.call.late-entry.v1':
      return inviteLate(after, data.callId, data.userId);
    case 'mcptt.call.established.v1': {
      const call = after.calls.get(data.callId);
      const { unanswered } = data;
      return call
        ? [
            {
              to: listOf(call.participants),
              content: { type: 'call.established', ...about(after, call), unanswered },
            },
          ]
        : [];
    }
    case 'mcptt.call.not-joined.v1':
    case 'mcptt.call.left.v1':
    case 'mcptt.call.members-left.v1': {
      const call = after.calls.get(data.callId);
      const frameType = type === 'mcptt.call.not-joined.v1' ? 'call.not-joined' : 'call.left';
      return call ? toEach(usersIn(data), { type: frameType, cause: data.cause, ...about(after, call) }) : [];
    }
    case 'mcptt.call.ended.v1': {
      const { groupId, cause, unanswered } = data;
      const content = { type: 'call.ended', groupId, call: endedCallView(data), cause, unanswered } as const;
      return [{ to: listOf(audienceAt(before, placeNamedBy(data))), content }];
    }
    case 'mcptt.floor.granted.v1':
      return [...aboutFloor(fact, after), ...ofRaises.raisesHeard(fact, before, after)];
    case 'mcptt.floor.revoked.v1':
    case 'mcptt.floor.idle.v1':
      return aboutFloor(fact, after);
    case 'mcptt.history.loss-reported.v1':
      return aboutLoss(data);
    case 'mcptt.off-network.found-open.v1':
      return [{ to: [], content: { type: 'off-network.open', groupId: data.groupId, offNetwork: data } }];
    case 'mcptt.off-network.recorded.v1': {
      const { groupId, episodeId = '', change, cause, userId: by } = data;
      const { start: offNetwork, told, ended } = offNetworkEpisode(before, groupId, episodeId) ?? {};
      return change === 'ended' && told && !ended
        ? [{ to: [], content: { type: 'off-network.ended', groupId, offNetwork, cause, by } }]
        : [];
    }
    case 'mcptt.directory.group-applied.v1': {
      const { groupId, group } = data;
      if (Boolean(group) === Boolean(definitionOf(before, groupId))) return [];
      return [{ to: [], content: { type: group ? 'group.added' : 'group.removed', groupId } }];
    }
    case 'mcptt.alert.started.v1':
    case 'mcptt.alert.repeated.v1':
      return ofRaises.alertRaised(fact, after);
    case 'mcptt.alert.ended.v1':
      return ofRaises.alertEnded(fact, before);
    case 'mcptt.group-emergency.started.v1':
    case 'mcptt.imminent-peril.initiator-withdrawn.v1':
    case 'mcptt.group-emergency.initiator-withdrawn.v1':
    case 'mcptt.imminent-peril.ended.v1':
    case 'mcptt.group-emergency.ended.v1':
      return ofRaises.stateChanged(fact, before, after);
    case 'mcptt.member.acknowledged.v1':
      return ofRaises.raisesHeard(fact, before, after);
    case 'mcptt.raise.unanswered.v1':
      return ofRaises.raiseUnanswered(fact, after);
    case 'mcptt.request.refused.v1':
      return ofRaises.raiseRefused(fact, before, after);
    case 'mcptt.user.located.v1':
    case 'mcptt.user.contact-changed.v1':
      return ofRaises.whereabouts(fact, after);
    case 'mcptt.affiliation.removed.v1':
    case 'mcptt.affiliations.removed.v1': {
      const { groupId } = data;
      return toEach(usersIn(data), {
        type: 'affiliation.changed',
        groupId,
        state: groupView(after, groupId),
      });
    }
    case 'mcptt.affiliation.added.v1':
    case 'mcptt.affiliations.added.v1':
      return ofRaises.affiliated(fact, after);
    case 'mcptt.user-emergency.started.v1':
    case 'mcptt.user-emergency.ended.v1':
    case 'mcptt.functional-alias.activated.v1':
    case 'mcptt.functional-alias.deactivated.v1': {
      const cause = 'cause' in data ? data.cause : undefined;
      return [
        {
          to: [data.userId],
          content: { type: 'user.state-changed', state: userView(after, data.userId), cause },
        },
      ];
    }
    default:
      return [];
  }
}

function aboutFloor(
  { type, data }: FactOfType<`mcptt.floor.${'granted' | 'revoked' | 'idle'}.v1`>,
  state: State,
): Addressed[] {
  const call = state.calls.get(data.callId);
  if (!call || data.term < (state.floors.get(call.id)?.term ?? 0)) return [];
  const content = { userId: data.userId, ...about(state, call) };
  if (type === 'mcptt.floor.idle.v1')
    return [{ to: listOf(call.members), content: { type: 'floor.idle', cause: data.cause, ...content } }];
  if (type === 'mcptt.floor.revoked.v1')
    return [{ to: [data.userId], content: { type: 'floor.revoked', cause: data.cause, ...content } }];
  return [
    { to: [data.userId], content: { type: 'floor.granted', ...content } },
    {
      to: without(listOf(call.members), data.userId),
      except: data.userId,
      content: { type: 'floor.taken', ...content },
    },
  ];
}

function tell(
  { actor, correlationid, data }: FactOfType<'mcptt.members.told.v1'>,
  before: State,
  after: State,
): Addressed[] {
  const { groupId, news, members, acknowledge } = data;
  const place = placeNamedBy(data);
  const call = callAt(after, place);
  const asker = audienceAt(after, place).size > members.length ? actor : undefined;
  const notices: Addressed[] = [];
  const toAll = (content: Content): void =>
    void notices.push(...asking(members, acknowledge, asker, content));

  if (call) {
    // 10.6.2.6.1.1 step 6: the invitation says that an alert goes with it.
    const alert = (actor && invites(news) ? alertsOf(after, actor) : []).find(
      ({ to, groupId: on }) => on === groupId && (!to || members.includes(to)),
    );
    const content = { ...about(after, call), alert: alert && alertView(after, alert) };
    if (news.call && news.call !== 'started') toAll({ type: `call.${news.call}`, ...content });
    if (invites(news)) {
      const inside = callAt(before, place)?.participants;
      const to = members.filter((userId) => !inside?.has(userId));
      const monitors = news.call === 'started' ? undefined : false;
      notices.push({ to, monitors, content: { type: 'call.incoming', ...content, acknowledge } });
    }
  }
  if (groupId && news.groupState)
    toAll({ type: 'group.state-changed', groupId, state: groupView(after, groupId) });
  const raise = news.raise === 'further' && after.raises.get(correlationid);
  if (raise) toAll(ofRaises.aboutRaise('raise.repeated', after, raise));
  return notices;
}

function inviteLate(state: State, callId: string, userId: string): Addressed[] {
  const call = state.calls.get(callId);
  // A call that has yet to invite anyone will invite this member with the others.
  if (!call?.invitationId) return [];
  const acknowledge = !call.participants.has(userId);
  const invitation = { flowId: call.invitationId, by: call.originator, ...about(state, call), acknowledge };
  return [{ to: [userId], monitors: false, content: { type: 'call.incoming', ...invitation } }];
}

function abridge(content: Content): Content {
  const most = limits.idsPerNotification;
  const { call, state, unanswered } = content;
  const cut: Partial<Content> = {};
  if (call && call.participants.length > most)
    cut.call = { ...call, participants: call.participants.slice(0, most) };
  if (state && 'affiliated' in state && state.affiliated.length > most) {
    cut.state = { ...state, affiliated: state.affiliated.slice(0, most) };
  }
  if (unanswered && unanswered.length > most) cut.unanswered = unanswered.slice(0, most);
  return Object.keys(cut).length > 0 ? { ...content, ...cut, abridged: true } : content;
}

/** Whoever was told "done" must learn that it is not. */
function aboutLoss(loss: Loss): Addressed[] {
  const own = [...sharesOf(loss)].map(([userId, share]): Addressed => ({
    to: [userId],
    monitors: false,
    content: { type: 'history.undone', userId, loss: share },
  }));
  return [{ to: [], content: { type: 'history.undone', loss: abridged(loss) } }, ...own];
}
