/** Each check gives the refusal, or nothing if the request may go on. */
import { refuse, type CancelRequest, type Permission, type Refusal } from '@mcptt/contracts';
import { isSamePlace } from '../../state/place.js';
import { raiseAnsweredBy } from '../../state/raises.js';
import type { Episode, LiveCall } from '../../state/shapes.js';
import { definitionOf, isAffiliated, isMember, profileOf, type State } from '../../state/state.js';

export function holds(state: State, userId: string, permission: Permission): boolean {
  return profileOf(state, userId)?.permissions.includes(permission) ?? false;
}

export function checkGroup(state: State, groupId: string): Refusal | undefined {
  return definitionOf(state, groupId) ? undefined : refuse('not-found', `There is no group ${groupId}.`);
}

export function checkMember(state: State, groupId: string, userId: string): Refusal | undefined {
  if (isMember(state, groupId, userId)) return undefined;
  return checkGroup(state, groupId) ?? refuse('not-a-member', `${userId} is not a member of ${groupId}.`);
}

export function checkAffiliated(state: State, groupId: string, userId: string): Refusal | undefined {
  if (isAffiliated(state, groupId, userId)) return undefined;
  return (
    checkMember(state, groupId, userId) ??
    refuse('not-affiliated', `${userId} is not affiliated to ${groupId}.`)
  );
}

export function checkPermission(state: State, userId: string, permission: Permission): Refusal | undefined {
  if (holds(state, userId, permission)) return undefined;
  return refuse('not-authorised', `${userId} lacks the permission ${permission}.`);
}

export function checkParty(call: { originator: string; to?: string }, userId: string): Refusal | undefined {
  if (userId === call.originator || userId === call.to) return undefined;
  return refuse('not-authorised', `${userId} is not a party to this private call.`);
}

/** Who may come into a call: its group's affiliated members, or its parties. */
export function checkEntitled(state: State, call: LiveCall, userId: string): Refusal | undefined {
  return call.kind === 'group' ? checkAffiliated(state, call.groupId, userId) : checkParty(call, userId);
}

export function callHasEnded(callId: string): Refusal {
  return refuse('not-in-progress', `Call ${callId} has ended.`);
}

/** Rule 24: a cancel ends only what its sender has seen. It may name the episode, the raise, or both. */
export function checkSeen(state: State, present: Episode, cancel: CancelRequest): Refusal | undefined {
  const { episodeId, latest } = present;
  if ((cancel.episodeId ?? episodeId) !== episodeId)
    return refuse('conflict', `The episode in progress is ${episodeId}, not the one named.`, 'episodeId');
  const { seenFlowId } = cancel;
  if (seenFlowId === undefined || seenFlowId === null || seenFlowId === latest.flowId) return undefined;

  const [seen, last] = [raiseAnsweredBy(state, seenFlowId), state.raises.get(latest.flowId)];
  if (seen && last && isSamePlace(seen.place, last.place) && seen.serial >= last.serial) return undefined;
  const detail = `The latest raise is not the one named, but ${latest.flowId}, by ${latest.userId} at ${latest.at}.`;
  const laterRaise = { flowId: latest.flowId, userId: latest.userId, raisedAt: latest.at };
  return { ok: false, problem: { code: 'conflict', detail, field: 'seenFlowId', laterRaise } };
}
