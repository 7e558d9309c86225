/** Whose request goes first. Claiming a rank without the right to it buys nothing (R-5.7.2.2.1-004). */
import { outranks, type CallType, type Claim, type Precedence } from '@mcptt/contracts';
import { stateKindAt, traitsOf } from '../state/call-types.js';
import { onGroup, placeNamedBy, type Place } from '../state/place.js';
import {
  alertsOf,
  callAt,
  isMember,
  placeOf,
  privateCallBetween,
  profileOf,
  raisedAt,
  userOf,
  type State,
} from '../state/state.js';
import { authorisePrivateCall, checkAlert, checkGroupCall, targetGroup } from './steps/authorisation.js';
import { checkMember, checkParty, holds } from './steps/checks.js';
import { addsInitiator } from './steps/recording-request.js';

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
  const call = callId ? state.calls.get(callId) : undefined;
  if (!traitsOf[type].isPriority || (callId && !call)) return 'none';

  if (callee || call?.kind === 'private') {
    const reachable = call
      ? !checkParty(call, userId)
      : callee && callee !== userId && profileOf(state, callee);
    if (!reachable || !authorisePrivateCall(state, userId, type).ok) return 'none';
    const running = callee ? privateCallBetween(state, userId, callee) : call;
    return running ? firstOrRepeat(state, userId, type, placeOf(running)) : 'first';
  }
  const groupId = call?.groupId ?? targetGroup(state, userId, type, named);
  if (!groupId || checkGroupCall(state, userId, type, groupId)) return 'none';
  return firstOrRepeat(state, userId, type, onGroup(groupId));
}

function firstOrRepeat(state: State, userId: string, type: CallType, place: Place): Precedence {
  const present = callAt(state, place);
  const isNews =
    !present?.participants.has(userId) ||
    outranks(type, present.type) ||
    addsInitiator(state, { userId, place, requestedType: type }) ||
    (traitsOf[type].isEmergency && !userOf(state, userId).emergency);
  return isNews ? 'first' : 'repeat';
}

function ofAlert(state: State, userId: string, claim: Of<'alert'>): Precedence {
  const groupId = targetGroup(state, userId, 'emergency', claim.groupId);
  if (!groupId || (checkMember(state, groupId, userId) ?? checkAlert(state, userId, groupId))) return 'none';
  return alertsOf(state, userId).some((alert) => alert.groupId === groupId) ? 'repeat' : 'first';
}

function mayCancel(state: State, by: string, { groupId, callId, userId }: Of<'cancel'>): boolean {
  if (userId)
    return userOf(state, userId).emergency !== null && (by === userId || holds(state, by, 'cancel-alert'));
  if (groupId ? !isMember(state, groupId, by) : !callId) return false;
  const place = placeNamedBy({ groupId, callId });
  const raised = raisedAt(state, place);
  if (!raised) return false;
  return raised.initiators.includes(by) || holds(state, by, stateKindAt(place, raised.type).cancelPermission);
}
