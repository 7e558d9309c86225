/** How affiliations begin and end as part of something else. */
import { stepOf, type FlowName, type LeaveCause } from '@mcptt/contracts';
import { groupOf, isAffiliated, profileOf, userOf, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { proceedIfAnswered } from './awaiting-answers.js';
import { dismiss } from './leaving.js';

/** N2 (TS 24.379 9.2.2.2.12). */
export function isAtLimit(state: State, userId: string): boolean {
  return userOf(state, userId).affiliations.length >= (profileOf(state, userId)?.maxAffiliations ?? Infinity);
}

/** Rule 3: a priority call or an alert affiliates its user, even past their limit. Tells whether it had to. */
export function affiliateImplicitly(draft: Draft, flow: FlowName, groupId: string, userId: string): boolean {
  if (isAffiliated(draft.state, groupId, userId)) return false;
  const overLimit = isAtLimit(draft.state, userId) || undefined;
  const added = { ...stepOf(flow, 'affiliated'), groupId, userId, implicit: true, overLimit };
  draft.emit('mcptt.affiliation.added.v1', groupId, added);
  return true;
}

export function endAffiliations(draft: Draft, groupId: string, named: string[], cause: LeaveCause): void {
  const userIds = named.filter((userId) => isAffiliated(draft.state, groupId, userId));
  const [userId] = userIds;
  if (!userId) return;
  const { callId } = groupOf(draft.state, groupId);
  if (callId) dismiss(draft, callId, userIds, { cause });
  if (userIds.length === 1) draft.emit('mcptt.affiliation.removed.v1', groupId, { groupId, userId, cause });
  else draft.emit('mcptt.affiliations.removed.v1', groupId, { groupId, userIds, cause });
  if (callId) proceedIfAnswered(draft, callId);
}
