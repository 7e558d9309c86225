/** Which answers a call waits for before it is confirmed: its conditions to proceed (TS 24.379 6.3.3.3). */
import { defaultAckTimeoutMs, type Conditions, type Remainder } from '@mcptt/contracts';
import type { GroupCall, LiveCall } from '../../state/shapes.js';
import { definitionOf, hasBearers, isAffiliated, profileOf, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';

export function conditionsFor(
  draft: Draft,
  call: LiveCall,
  told: string[],
  { news, floorRequested }: Remainder,
): Conditions | undefined {
  if (call.kind === 'private') {
    if (news.call !== 'started' && news.call !== 'upgraded') return undefined;
    const ringMs = profileOf(draft.state, call.originator)?.answerTimeoutMs ?? defaultAckTimeoutMs;
    // A person answers a call, but a radio acknowledges an upgrade by itself.
    const waitMs = hasBearers(call) ? Math.min(ringMs, defaultAckTimeoutMs) : ringMs;
    return { required: told, minimum: 1, deadline: draft.after(waitMs), floorRequested };
  }

  const group = definitionOf(draft.state, call.groupId);
  if (!group || news.call !== 'started') return undefined;
  const conditions = {
    required: group.members.filter((member) => member.required).map((member) => member.userId),
    minimum: group.minimumToStart,
    deadline: draft.after(group.ackTimeoutMs ?? defaultAckTimeoutMs),
    floorRequested,
  };
  return areMet(draft.state, call, conditions) ? undefined : conditions;
}

/** A required member counts only while affiliated, and the originator is not an answer. */
export function areMet(state: State, call: GroupCall, { required, minimum }: Conditions): boolean {
  const { groupId, participants, originator } = call;
  return (
    participants.size - Number(participants.has(originator)) >= minimum &&
    required.every((userId) => participants.has(userId) || !isAffiliated(state, groupId, userId))
  );
}
