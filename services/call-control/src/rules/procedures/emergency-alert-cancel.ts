/** Clearing a user's own emergency, and their alerts with it (TS 24.379 12.1.3.2; rules 11 and 12). */
import { accept, refuse, stepOf, type CancelRequest, type Outcome } from '@mcptt/contracts';
import { alertsOf, userOf } from '../../state/state.js';
import { checkPermission, checkSeen } from '../steps/checks.js';
import type { Draft } from '../draft.js';

const flow = 'user-emergency-cancel';

/** The state and the alerts last until the user or a holder of `cancel-alert` clears them. No group's state changes. */
export function cancelUserEmergency(
  draft: Draft,
  by: string,
  cancel: CancelRequest & { userId: string },
): Outcome<null> {
  const { userId, reason = null } = cancel;
  const refusal = by === userId ? undefined : checkPermission(draft.state, by, 'cancel-alert');
  if (refusal) return refusal;
  const { emergency } = userOf(draft.state, userId);
  if (!emergency) return refuse('not-in-progress', `${userId} is not in emergency.`);
  const alerts = alertsOf(draft.state, userId);
  const namesAlert = alerts.some((alert) => alert.id === cancel.episodeId);
  const stale = checkSeen(draft.state, emergency, namesAlert ? { seenFlowId: cancel.seenFlowId } : cancel);
  if (stale) return stale;

  const about = { groupId: emergency.groupId, episodeId: emergency.episodeId, userId };
  const authority = by === userId ? 'initiator' : 'permission';
  const end = { ...stepOf(flow, 'changed'), userId, cause: 'cancelled', authority, reason } as const;
  if (cancel.initiatedAt) {
    const pressed = {
      ...stepOf(flow, 'initiated'),
      groupId: emergency.groupId,
      deviceTime: cancel.initiatedAt,
    };
    draft.emit('mcptt.flow.initiated.v1', userId, pressed);
  }
  draft.emit('mcptt.cancel.requested.v1', userId, { ...stepOf(flow, 'requested'), ...about });
  for (const { id: episodeId, groupId } of alerts) {
    draft.emit('mcptt.alert.ended.v1', groupId ?? userId, { ...end, groupId, episodeId });
  }
  draft.emit('mcptt.user-emergency.ended.v1', userId, { ...end, ...about });
  return accept(null);
}
