/** Whose request goes first. Claiming a rank without the right to it buys nothing (R-5.7.2.2.1-004). */
import { outranks, type Claim, type Precedence } from '@mcptt/contracts';
import {
  alertsWhere,
  callAt,
  groupOf,
  isMember,
  profileOf,
  raisedAt,
  userOf,
  type Place,
  type State,
} from '../state/state.js';
import { checkAdmission, targetGroup } from './admission.js';
import { checkMember, checkParty, holds } from './checks.js';
import { checkAlert } from './optional-parts.js';
import { changesState } from './raise.js';
import { groupStates, privateEmergency } from './state-kinds.js';

type Of<To extends Claim['to']> = Extract<Claim, { to: To }>;

export function precedenceOf(state: State, userId: string, claim: Claim): Precedence {
  if (claim.to === 'cancel') return mayCancel(state, userId, claim) ? 'first' : 'none';
  return claim.to === 'alert' ? ofAlert(state, userId, claim) : ofCall(state, userId, claim);
}

function ofCall(
  state: State,
  userId: string,
  { type, groupId: named, callId, callee }: Of<'call'>,
): Precedence {
  const call = state.calls.get(callId ?? '');
  if (type === 'normal' || (callId && !call)) return 'none';

  let place: Place;
  if (callee ?? call?.to) {
    const reachable = call ? !checkParty(call, userId) : callee !== userId && profileOf(state, callee ?? '');
    if (type !== 'emergency' || !reachable || !holds(state, userId, privateEmergency.permission))
      return 'none';
    const isWithCallee = (id: string): boolean =>
      state.calls.get(id)?.members.includes(callee ?? '') ?? false;
    place = { callId: callId ?? userOf(state, userId).privateCallIds.find(isWithCallee) };
  } else {
    const groupId = call?.groupId ?? targetGroup(state, userId, type, named);
    if (!groupId || checkAdmission(state, userId, type, groupId)) return 'none';
    place = { groupId };
  }

  const present = callAt(state, place);
  const isNews =
    !present?.participants.includes(userId) ||
    outranks(type, present.type) ||
    changesState(state, { userId, place, requestedType: type }) ||
    (type === 'emergency' && !userOf(state, userId).emergency);
  return isNews ? 'first' : 'repeat';
}

function ofAlert(state: State, userId: string, claim: Of<'alert'>): Precedence {
  const groupId = targetGroup(state, userId, 'emergency', claim.groupId);
  if (!groupId || (checkMember(state, groupId, userId) ?? checkAlert(state, userId, groupId))) return 'none';
  return alertsWhere(state, (alert) => alert.userId === userId && alert.groupId === groupId).length > 0
    ? 'repeat'
    : 'first';
}

function mayCancel(state: State, by: string, { groupId, callId, userId }: Of<'cancel'>): boolean {
  if (userId)
    return userOf(state, userId).emergency !== null && (by === userId || holds(state, by, 'cancel-alert'));
  const raised = raisedAt(state, { groupId, callId });
  const type = groupId && groupOf(state, groupId).raised?.type;
  if (!raised || (groupId && !isMember(state, groupId, by))) return false;
  return (
    raised.initiators.includes(by) ||
    holds(state, by, (type ? groupStates[type] : privateEmergency).cancelPermission)
  );
}
