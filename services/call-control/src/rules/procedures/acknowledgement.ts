/** A member's answer to what a flow told them (commencement steps 7 and 8, and their like in other flows). */
import { accept, excerpt, refuse, stepOf, type DeclineRequest, type Outcome } from '@mcptt/contracts';
import type { LiveCall } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { proceedIfAnswered } from '../steps/awaiting-answers.js';
import { callHasEnded, checkAffiliated } from '../steps/checks.js';
import { admit, obstacleToJoining, turnAway } from '../steps/joining.js';
import { dismiss, release } from '../steps/leaving.js';

export type MemberAnswer = DeclineRequest & { flowId: string; accepted: boolean };

export function answerFlow(draft: Draft, userId: string, answer: MemberAnswer): Outcome<null> {
  const { flowId, accepted, busy, notifiedAt: deviceTime } = answer;
  const told = draft.state.flows.get(flowId);
  if (!told) return refuse('not-found', `There is no flow ${excerpt(flowId)} that takes answers.`);
  const { flow, place, callId, parties } = told;
  if (parties && !parties.includes(userId)) {
    return refuse('not-authorised', `${userId} is not a party to this private call.`);
  }

  // A repeat, or an answer that nobody waits for (rule 15), is taken and changes nothing.
  const awaited = told.awaiting.has(userId) || (accepted && told.declined.has(userId));
  const refusal = place.kind === 'group' ? checkAffiliated(draft.state, place.groupId, userId) : undefined;
  if (refusal || !awaited) return refusal ?? accept(null);

  const call = told.invites && callId ? draft.state.calls.get(callId) : undefined;
  // The callee must not be left believing that they are through to someone.
  if (accepted && told.invites && place.kind === 'private' && !call) return callHasEnded(place.callId);

  draft.within({ ...draft.origin, correlationid: flowId }, () => {
    if (deviceTime)
      draft.emitAt(place, 'mcptt.member.notified.v1', {
        ...stepOf(flow, 'notified'),
        callId,
        userId,
        deviceTime,
      });
    const member = { ...stepOf(flow, 'acknowledged'), callId, userId };
    if (accepted) draft.emitAt(place, 'mcptt.member.acknowledged.v1', member);
    else draft.emitAt(place, 'mcptt.member.declined.v1', { ...member, busy });

    if (!call) return;
    if (!call.participants.has(userId)) answerInvitation(draft, call, userId, answer);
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
  } else if (call.kind === 'group') {
    dismiss(draft, call.id, [userId], { cause: 'declined' });
  } else {
    release(draft, call.id, { cause: busy ? 'busy' : 'declined' });
  }
}
