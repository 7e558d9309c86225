/** Who is told what, as a function of one committed event and the state on either side of it. */
import {
  limits,
  Obstacle,
  usersIn,
  type Alert,
  type CallControlFact,
  type Notice,
  type Notification,
} from '@mcptt/contracts';
import type { FactOfType } from '../state/facts.js';
import { including, without } from '../state/lists.js';
import { idsOf, placeNamedBy } from '../state/place.js';
import { listOf } from '../state/sets.js';
import {
  alertsWhere,
  asksForAnswers,
  audienceAt,
  callAt,
  definitionOf,
  groupOf,
  placeOf,
  type LiveCall,
  type State,
} from '../state/state.js';
import { offNetworkEpisode } from '../state/off-network.js';
import { callView, endedCallView, groupView, userView } from '../state/views.js';

type Content = Omit<Notification, 'cursor' | 'time'>;
interface Addressed {
  to: readonly string[];
  content: Content;
  /** False for a variant of a frame that monitors get in another form. */
  monitors?: false;
  except?: string;
}

export function noticesOf(
  fact: CallControlFact,
  before: State,
  after: State,
  cursorOf: (index: number) => string,
): Notice[] {
  return address(fact, before, after).map(({ to, content, monitors = true, except }, index) => {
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
    case 'mcptt.call.upgraded.v1': {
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
    case 'mcptt.floor.revoked.v1':
    case 'mcptt.floor.idle.v1':
      return aboutFloor(fact, after);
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
      return aboutAlert('alert.raised', after, after.alerts.get(data.episodeId));
    case 'mcptt.alert.ended.v1':
      return aboutAlert('alert.cancelled', after, before.alerts.get(data.episodeId));
    case 'mcptt.affiliation.removed.v1':
    case 'mcptt.affiliations.removed.v1': {
      const { groupId } = data;
      return toEach(usersIn(data), {
        type: 'affiliation.changed',
        groupId,
        state: groupView(after, groupId),
      });
    }
    case 'mcptt.affiliation.added.v1': {
      const { groupId, userId } = data;
      const group = { groupId, state: groupView(after, groupId) };
      const changed: Addressed = { to: [userId], content: { type: 'affiliation.changed', userId, ...group } };

      // Rules 6 and 12, R-5.7.2.2.1-006: a late entrant learns the state, its initiator and the alerts.
      const missed: Content[] = alertsWhere(
        after,
        (alert) => alert.groupId === groupId && alert.userId !== userId,
      ).map((alert) => ({ type: 'alert.raised', by: alert.userId, groupId, alert }));
      const { raised } = groupOf(after, groupId);
      const isOwnDoing = data.implicit && raised?.initiators.includes(userId);
      if (raised && !isOwnDoing) missed.unshift({ type: 'group.state-changed', ...group });
      return [changed, ...missed.map((content): Addressed => ({ to: [userId], monitors: false, content }))];
    }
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

function about(state: State, call: LiveCall): Pick<Content, 'groupId' | 'call'> {
  return { groupId: idsOf(placeOf(call)).groupId, call: callView(state, call) };
}

/** A frame that names its receiver; or, for very many, one frame that names nobody. */
function toEach(userIds: string[], content: Content): Addressed[] {
  if (userIds.length > limits.idsPerNotification) return [{ to: userIds, content }];
  return userIds.map((userId) => ({ to: [userId], content: { ...content, userId } }));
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

function aboutAlert(
  type: 'alert.raised' | 'alert.cancelled',
  state: State,
  alert: Alert | undefined,
): Addressed[] {
  if (!alert) return [];
  const { groupId, userId, to = userId } = alert;
  return [
    {
      to: including(groupId ? listOf(groupOf(state, groupId).affiliated) : [to], userId),
      content: { type, groupId, alert },
    },
  ];
}

function tell(
  { actor, data }: FactOfType<'mcptt.members.told.v1'>,
  before: State,
  after: State,
): Addressed[] {
  const { groupId, news, members, acknowledge } = data;
  const place = placeNamedBy(data);
  const call = callAt(after, place);
  const notices: Addressed[] = [];

  /** The user who asked is told too, on every device, but has nothing to acknowledge. */
  const toAll = (content: Content): void => {
    const asker = audienceAt(after, place).size > members.length ? actor : undefined;
    notices.push({ to: members, except: asker, content: { ...content, acknowledge } });
    if (asker) notices.push({ to: [asker], monitors: false, content: { ...content, acknowledge: false } });
  };

  if (call && news.call) {
    const invites = news.call === 'started' || news.call === 'upgraded';
    const inside = callAt(before, place)?.participants;
    const outside = invites ? members.filter((userId) => !inside?.has(userId)) : [];
    // 10.6.2.6.1.1 step 6: the invitation says that an alert goes with it.
    const [alert] = alertsWhere(
      after,
      ({ userId, to, groupId: on }) =>
        invites && userId === actor && on === groupId && (!to || members.includes(to)),
    );
    const content = { ...about(after, call), alert };
    const incoming = { type: 'call.incoming', ...content, acknowledge } as const;
    if (news.call === 'started') notices.push({ to: outside, content: incoming });
    else toAll({ type: `call.${news.call}`, ...content });
    if (news.call === 'upgraded') notices.push({ to: outside, monitors: false, content: incoming });
  }
  if (groupId && news.groupState)
    toAll({ type: 'group.state-changed', groupId, state: groupView(after, groupId) });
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
