import { accept, refuse, stepOf, type CancelRequest, type Outcome } from '@mcptt/contracts';
import { userOf } from '../state/state.js';
import { checkEpisode, holds } from './checks.js';
import type { Draft } from './draft.js';
import { recordPress } from './flow.js';

const flow = 'user-emergency-cancel';

/** Rule 11: the user's own state lasts until they or a holder of `cancel-alert` clear it. No group's state changes. */
export function cancelUserEmergency(
  draft: Draft,
  by: string,
  cancel: CancelRequest & { userId: string },
): Outcome<null> {
  const { userId, reason = null } = cancel;
  if (by !== userId && !holds(draft.state, by, 'cancel-alert')) {
    return refuse('not-authorised', `${by} lacks the permission cancel-alert.`);
  }
  const { emergency } = userOf(draft.state, userId);
  if (!emergency) return refuse('not-in-progress', `${userId} is not in emergency.`);
  const stale = checkEpisode(emergency, cancel);
  if (stale) return stale;

  const about = { groupId: emergency.groupId, episodeId: emergency.episodeId, userId };
  const end = { cause: 'cancelled', authority: by === userId ? 'initiator' : 'permission', reason } as const;
  recordPress(draft, flow, emergency.groupId, cancel.initiatedAt, userId);
  draft.emit('mcptt.cancel.requested.v1', userId, { ...stepOf(flow, 'requested'), ...about });
  draft.emit('mcptt.user-emergency.ended.v1', userId, { ...stepOf(flow, 'changed'), ...about, ...end });
  return accept(null);
}
