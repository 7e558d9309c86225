/** Which group a request is for, and whether the user may make it (step 4). */
import { refuse, type CallType, type GroupStateType, type Refusal } from '@mcptt/contracts';
import { definitionOf, profileOf, userOf, type State } from '../state/state.js';
import { checkAffiliated, checkMember, checkPermission } from './checks.js';
import { groupStates } from './state-kinds.js';

export function stateRaisedBy(type: CallType): GroupStateType | undefined {
  return type === 'emergency' || type === 'imminent-peril' ? type : undefined;
}

function dedicatedGroup(state: State, userId: string, type: CallType): string | undefined {
  const raises = stateRaisedBy(type);
  return (raises && profileOf(state, userId)?.[groupStates[raises].dedicatedGroup]) ?? undefined;
}

/** Rule 4, R-5.7.2.2.1-009: the named group, else the one dedicated to this very type, else the selected one. */
export function targetGroup(
  state: State,
  userId: string,
  type: CallType,
  named?: string | null,
): string | undefined {
  return named ?? dedicatedGroup(state, userId, type) ?? userOf(state, userId).selectedGroup ?? undefined;
}

export function noTargetGroup(userId: string): Refusal {
  return refuse('no-target-group', `${userId} named no group, and has none dedicated or selected.`);
}

/** Rule 2: a priority request needs membership, permission and the group's consent (TS 24.379 6.3.3.1.13). */
export function checkAdmission(
  state: State,
  userId: string,
  type: CallType,
  groupId: string,
): Refusal | undefined {
  // Rule 3: only a priority call affiliates its caller.
  if (type === 'normal') return checkAffiliated(state, groupId, userId);

  const refusal = checkMember(state, groupId, userId);
  if (refusal) return refusal;

  if (type === 'system') return checkPermission(state, userId, 'system-call');

  const { name, permission, consent } = groupStates[type];
  const unpermitted = checkPermission(state, userId, permission);
  if (unpermitted) return unpermitted;
  if (!definitionOf(state, groupId)?.[consent])
    return refuse('not-authorised', `${groupId} does not allow ${name} calls.`);

  const dedicated = dedicatedGroup(state, userId, type) ?? groupId;
  if (dedicated !== groupId)
    return refuse('not-authorised', `${userId} may make ${name} calls only on ${dedicated}.`);
  return undefined;
}
