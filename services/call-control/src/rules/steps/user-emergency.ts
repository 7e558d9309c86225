/** How a user comes to be in emergency, and to have alerts (rules 11 and 12). */
import type { DataOf } from '../../state/facts.js';
import { alertsOf, userOf } from '../../state/state.js';
import type { Draft } from '../draft.js';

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
  const earlier = alertsOf(draft.state, userId).find((alert) => alert.groupId === groupId && alert.to === to);
  const episodeId = earlier?.id ?? draft.context.newId();
  draft.emit(earlier ? 'mcptt.alert.repeated.v1' : 'mcptt.alert.started.v1', groupId ?? userId, {
    ...data,
    episodeId,
  });
  return episodeId;
}
