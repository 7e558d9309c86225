/** Who is told what, as a function of one committed event and the state on either side of it. */
import { limits, type CallControlFact, type Notice, type Notification } from '@mcptt/contracts';
import type { FactOfType } from '../state/evolve.js';
import { difference } from '../state/lists.js';
import { callOn, groupOf, type State } from '../state/state.js';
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
    case 'mcptt.call.late-entry.v1':
      return inviteLate(data.groupId, data.userId, after);
    case 'mcptt.call.established.v1':
    case 'mcptt.call.left.v1': {
      const call = callOn(after, data.groupId);
      if (!call) return [];
      const about = { groupId: data.groupId, call: callView(after, call) };
      return type === 'mcptt.call.left.v1'
        ? [{ to: [data.userId], content: { type: 'call.left', userId: data.userId, ...about } }]
        : [{ to: call.participants, content: { type: 'call.established', ...about } }];
    }
    case 'mcptt.call.ended.v1': {
      const content = { type: 'call.ended', groupId: data.groupId, call: endedCallView(data) } as const;
      return [{ to: groupOf(after, data.groupId).affiliated, content }];
    }
    case 'mcptt.affiliation.added.v1':
    case 'mcptt.affiliation.removed.v1': {
      const { groupId, userId } = data;
      const about = { groupId, state: groupView(after, groupId) };
      const notices: Addressed[] = [
        { to: [userId], content: { type: 'affiliation.changed', userId, ...about } },
      ];
      // Rule 6, R-5.7.2.2.1-006: a late entrant learns the state and its initiator, with or without a call.
      if (type === 'mcptt.affiliation.added.v1' && !data.implicit && groupOf(after, groupId).raised) {
        notices.push({ to: [userId], monitors: false, content: { type: 'group.state-changed', ...about } });
      }
      return notices;
    }
    case 'mcptt.user-emergency.started.v1':
    case 'mcptt.user-emergency.ended.v1':
      return [
        { to: [data.userId], content: { type: 'user.state-changed', state: userView(after, data.userId) } },
      ];
    default:
      return [];
  }
}

function tell(
  { actor, data }: FactOfType<'mcptt.members.told.v1'>,
  before: State,
  after: State,
): Addressed[] {
  const { groupId, news, members, acknowledge } = data;
  const { affiliated } = groupOf(after, groupId);
  const call = callOn(after, groupId);
  const notices: Addressed[] = [];

  /** The user who asked is told too, on every device, but has nothing to acknowledge. */
  const toAll = (content: Content): void => {
    const asker = affiliated.length > members.length ? actor : undefined;
    notices.push({ to: members, except: asker, content: { ...content, acknowledge } });
    if (asker) notices.push({ to: [asker], monitors: false, content: { ...content, acknowledge: false } });
  };

  if (call && news.call) {
    const about = { groupId, call: callView(after, call) };
    const outside =
      news.call === 'downgraded' ? [] : difference(members, callOn(before, groupId)?.participants ?? []);
    const incoming = { type: 'call.incoming', ...about, acknowledge } as const;
    if (news.call === 'started') notices.push({ to: outside, content: incoming });
    else toAll({ type: `call.${news.call}`, ...about });
    if (news.call === 'upgraded') notices.push({ to: outside, monitors: false, content: incoming });
  }
  if (news.groupState) toAll({ type: 'group.state-changed', groupId, state: groupView(after, groupId) });
  return notices;
}

function inviteLate(groupId: string, userId: string, state: State): Addressed[] {
  const call = callOn(state, groupId);
  // A call that has yet to invite anyone will invite this member with the others.
  if (!call?.invitationId) return [];
  const acknowledge = state.flows.get(call.invitationId)?.acknowledge ?? false;
  const invitation = {
    flowId: call.invitationId,
    by: call.originator,
    groupId,
    call: callView(state, call),
    acknowledge,
  };
  return [{ to: [userId], monitors: false, content: { type: 'call.incoming', ...invitation } }];
}

function abridge(content: Content): Content {
  const most = limits.idsPerNotification;
  const { call, state } = content;
  if (call && call.participants.length > most) {
    return { ...content, abridged: true, call: { ...call, participants: call.participants.slice(0, most) } };
  }
  if (state && 'affiliated' in state && state.affiliated.length > most) {
    return { ...content, abridged: true, state: { ...state, affiliated: state.affiliated.slice(0, most) } };
  }
  return content;
}
