/** A member's answer to what a flow told them (commencement steps 7 and 8, and their like in other flows). */
import { accept, excerpt, refuse, stepOf, type DeclineRequest, type Outcome } from '@mcptt/contracts';
import type { LiveCall } from '../state/state.js';
import { callHasEnded, checkAffiliated } from './checks.js';
import type { Draft } from './draft.js';
import { dismiss, release } from './leaving.js';
import { admit, obstacleToJoining, turnAway } from './participation.js';
import { proceedIfAnswered } from './proceed.js';

export type MemberAnswer = DeclineRequest & { flowId: string; accepted: boolean };

export function answerFlow(draft: Draft, userId: string, answer: MemberAnswer): Outcome<null> {
  const { flowId, accepted, busy, notifiedAt: deviceTime } = answer;
  const told = draft.state.flows.get(flowId);
  if (!told) return refuse('not-found', `There is no flow ${excerpt(flowId)} that takes answers.`);
  const { flow, groupId, callId = '', parties } = told;
  if (parties && !parties.includes(userId)) {
    return refuse('not-authorised', `${userId} is not a party to this private call.`);
  }

  // A repeat, or an answer that nobody waits for (rule 15), is taken and changes nothing.
  const awaited = told.awaiting.includes(userId) || (accepted && told.declined.includes(userId));
  const refusal = groupId ? checkAffiliated(draft.state, groupId, userId) : undefined;
  if (refusal || !awaited) return refusal ?? accept(null);

  const call = told.invites ? draft.state.calls.get(callId) : undefined;
  // The callee must not be left believing that they are through to someone.
  if (accepted && told.invites && !groupId && !call) return callHasEnded(callId);

  draft.within({ ...draft.origin, correlationid: flowId }, () => {
    if (deviceTime)
      draft.emitAt(told, 'mcptt.member.notified.v1', { ...stepOf(flow, 'notified'), userId, deviceTime });
    const member = { ...stepOf(flow, 'acknowledged'), userId };
    if (accepted) draft.emitAt(told, 'mcptt.member.acknowledged.v1', member);
    else draft.emitAt(told, 'mcptt.member.declined.v1', { ...member, busy });

    if (!call) return;
    if (!call.participants.includes(userId)) answerInvitation(draft, call, userId, answer);
    proceedIfAnswered(draft, call.id);
  });
  return accept(null);
}

function answerInvitation(
  draft: Draft,
  call: LiveCall,
  userId: string,
  { accepted, busy }: MemberAnswer,
): void {
  if (accepted) {
    const obstacle = obstacleToJoining(draft.state, call, userId);
    if (obstacle) turnAway(draft, call, userId, obstacle);
    else admit(draft, call, userId);
  } else if (call.groupId) {
    dismiss(draft, call.id, [userId], { cause: 'declined' });
  } else {
    release(draft, call.id, { cause: busy ? 'busy' : 'declined' });
  }
}
