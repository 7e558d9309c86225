/** A user's own emergency, and their alerts (rules 11 and 12). */
import { accept, refuse, stepOf, type CancelRequest, type Outcome } from '@mcptt/contracts';
import type { DataOf } from '../state/facts.js';
import { alertsWhere, userOf } from '../state/state.js';
import { checkEpisode, checkPermission } from './checks.js';
import type { Draft } from './draft.js';
import { recordPress } from './flow.js';

const flow = 'user-emergency-cancel';

/** An emergency call or an alert puts its user in emergency (10.6.2.6.1.1 step 1). */
export function enterEmergency(
  draft: Draft,
  data: Omit<DataOf<'mcptt.user-emergency.started.v1'>, 'episodeId'>,
): void {
  if (userOf(draft.state, data.userId).emergency) return;
  draft.emit('mcptt.user-emergency.started.v1', data.userId, { ...data, episodeId: draft.context.newId() });
}

/** A user has one alert for each group or party. Another tells them again, with the new location. Gives its id. */
export function recordAlert(draft: Draft, data: Omit<DataOf<'mcptt.alert.started.v1'>, 'episodeId'>): string {
  const { userId, groupId, to } = data;
  const [earlier] = alertsWhere(
    draft.state,
    (alert) => alert.userId === userId && alert.groupId === groupId && alert.to === to,
  );
  const episodeId = earlier?.id ?? draft.context.newId();
  draft.emit(earlier ? 'mcptt.alert.repeated.v1' : 'mcptt.alert.started.v1', groupId ?? userId, {
    ...data,
    episodeId,
  });
  return episodeId;
}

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
  const alerts = alertsWhere(draft.state, (alert) => alert.userId === userId);
  const stale = alerts.some((alert) => alert.id === cancel.episodeId)
    ? undefined
    : checkEpisode(emergency, cancel);
  if (stale) return stale;

  const about = { groupId: emergency.groupId, episodeId: emergency.episodeId, userId };
  const authority = by === userId ? 'initiator' : 'permission';
  const end = { ...stepOf(flow, 'changed'), userId, cause: 'cancelled', authority, reason } as const;
  recordPress(draft, flow, { groupId: emergency.groupId }, cancel.initiatedAt, userId);
  draft.emit('mcptt.cancel.requested.v1', userId, { ...stepOf(flow, 'requested'), ...about });
  for (const { id: episodeId, groupId } of alerts) {
    draft.emit('mcptt.alert.ended.v1', groupId ?? userId, { ...end, groupId, episodeId });
  }
  draft.emit('mcptt.user-emergency.ended.v1', userId, { ...end, ...about });
  return accept(null);
}
