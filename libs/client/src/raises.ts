/** The raises that a listener learns of. Only some frames carry one as such; the rest show it in a state or an alert. */
import type {
  Alert,
  Call,
  Frame,
  GroupState,
  Notification,
  Raise,
  Raised,
  UserState,
} from '@mcptt/contracts';

type Where = Pick<Raise, 'type' | 'groupId' | 'callId' | 'to'>;

function latestOf(raised: Raised | null, where: Where): Raise[] {
  if (!raised) return [];
  const {
    flowId,
    episodeId,
    lastRaisedBy: userId,
    lastRaisedAt: raisedAt,
    acknowledgedBy,
    unansweredAt,
  } = raised;
  const { functionalAlias, location } =
    (userId === raised.initiator ? raised : raised.others?.find((other) => other.userId === userId)) ?? {};
  return [
    {
      ...where,
      flowId,
      episodeId,
      userId,
      raisedAt,
      functionalAlias,
      location,
      acknowledgedBy,
      unansweredAt,
    },
  ];
}

function ofAlert({ id: episodeId, lastRaisedAt: raisedAt, ...alert }: Alert): Raise {
  const { flowId, userId, groupId, to, functionalAlias, location, acknowledgedBy, unansweredAt } = alert;
  const sent = { flowId, userId, groupId, to, functionalAlias, location };
  return { type: 'alert', episodeId, raisedAt, ...sent, acknowledgedBy, unansweredAt };
}

/** The latest raise of each open state in it. */
export function raisesOf(shown: GroupState | UserState | Call | Alert): Raise[] {
  if ('lastRaisedAt' in shown) return [ofAlert(shown)];
  if ('raised' in shown) {
    const { id: callId, groupId, originator, to, type, raised } = shown;
    if (!groupId)
      return latestOf(raised, {
        type: 'emergency',
        callId,
        to: raised?.lastRaisedBy === to ? originator : to,
      });
    // A system call hides which state its group is in.
    return type === 'emergency' || type === 'imminent-peril' ? latestOf(raised, { type, groupId }) : [];
  }
  const alerts = (shown.alerts ?? []).map(ofAlert);
  if ('userId' in shown) return [...alerts, ...latestOf(shown.emergency, { type: 'emergency' })];
  const { groupId, emergency, imminentPeril } = shown;
  return [
    ...latestOf(emergency, { type: 'emergency', groupId }),
    ...latestOf(imminentPeril, { type: 'imminent-peril', groupId }),
    ...alerts,
  ];
}

/** A user's own emergency is left out: its raise is that of a call or an alert. */
export function raisesIn(frame: Frame): Raise[] {
  if (frame.type === 'snapshot') {
    const shown = [...frame.groups, ...frame.calls, ...frame.alerts].flatMap(raisesOf);
    const named = new Set(shown.map(({ flowId }) => flowId));
    return [...frame.raises.filter(({ flowId }) => !named.has(flowId)), ...shown];
  }
  const { type, raise, state, call, alert } = frame;
  if (raise) return [raise];
  const shown = [state && 'groupId' in state && state, call, type !== 'alert.cancelled' && alert];
  return shown.flatMap((each) => (each ? raisesOf(each) : []));
}

/** Whether the frame says that its state or alert is over, or that its sender has withdrawn. */
export function ends({ type, state, call, alert }: Notification, raise: Raise): boolean {
  if (raise.type === 'alert') return type === 'alert.cancelled' && alert?.id === raise.episodeId;
  // One who presses peril during an emergency is not among its initiators.
  const isOver = (raised: Raised | null): boolean =>
    raised?.episodeId !== raise.episodeId ||
    !(raised.initiators.includes(raise.userId) || raised.flowId === raise.flowId);
  if (raise.callId) return call?.id === raise.callId && isOver(call.raised);
  const isOfGroup =
    type === 'group.state-changed' && state && 'groupId' in state && state.groupId === raise.groupId;
  return isOfGroup ? isOver(state.emergency ?? state.imminentPeril) : false;
}
