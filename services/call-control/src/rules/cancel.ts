/** Cancelling a group's imminent peril or emergency (TS 23.379 10.11.2.3). */
import {
  accept,
  refuse,
  stepOf,
  type CancelRequest,
  type GroupStateType,
  type Outcome,
} from '@mcptt/contracts';
import { callOn, groupOf } from '../state/state.js';
import { checkEpisode, checkMember, holds } from './checks.js';
import { dissolveIfDeleted } from './directory.js';
import type { Draft } from './draft.js';
import { hurryFlows, recordPress, requestBearers } from './flow.js';
import { groupStates } from './group-states.js';

export type GroupCancel = CancelRequest & { groupId: string; type: GroupStateType };

export function cancelGroupState(draft: Draft, userId: string, cancel: GroupCancel): Outcome<null> {
  const { groupId, type, reason = null } = cancel;
  const { name, cancelPermission, cancelFlow: flow, episode } = groupStates[type];
  const { raised } = groupOf(draft.state, groupId);

  const refusal = checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;
  if (raised?.type !== type) return refuse('not-in-progress', `No ${name} is in progress on ${groupId}.`);
  const stale = checkEpisode(raised, cancel);
  if (stale) return stale;

  // Rule 9. TS 24.379 6.3.3.1.13.6 asks for the permission alone; TS 22.179 also lets the initiator
  // cancel (R-5.7.2.2.2-003), so that a false alarm can always be withdrawn.
  const isInitiator = raised.initiators.includes(userId);
  const isLastInitiator = isInitiator && raised.initiators.length === 1;
  const permitted = holds(draft.state, userId, cancelPermission);
  if (!isInitiator && !permitted) {
    return refuse(
      'not-authorised',
      `${userId} did not raise this ${name}, and lacks the permission ${cancelPermission}.`,
    );
  }

  hurryFlows(draft, groupId);
  const about = { groupId, episodeId: raised.episodeId, userId };
  recordPress(draft, flow, groupId, cancel.initiatedAt);
  draft.emit('mcptt.cancel.requested.v1', groupId, { ...stepOf(flow, 'requested'), ...about });

  const change = { ...stepOf(flow, 'changed'), ...about, reason };
  const ends = permitted || isLastInitiator;
  // Profiles change, so the event records on what authority the user acted.
  const authority = isLastInitiator ? 'initiator' : 'permission';
  if (ends) draft.emit(`mcptt.${episode}.ended.v1`, groupId, { ...change, cause: 'cancelled', authority });
  else draft.emit(`mcptt.${episode}.initiator-withdrawn.v1`, groupId, change);

  // R-5.7.2.2.1-008 and rule 7: the call goes on at normal rank, never at a peril's.
  const call = ends ? callOn(draft.state, groupId) : undefined;
  if (call) draft.emit('mcptt.call.downgraded.v1', groupId, { groupId, callId: call.id, type: 'normal' });

  const news = { call: call ? 'downgraded' : null, groupState: true } as const;
  requestBearers(draft, groupId, {}, { flow, news, floorRequested: false });
  dissolveIfDeleted(draft, groupId);
  return accept(null);
}
