/** A member's answer to what a flow told them (commencement steps 7 and 8, and their like in other flows). */
import { accept, excerpt, refuse, stepOf, type Outcome, type ResponseRequest } from '@mcptt/contracts';
import { isAffiliated } from '../state/state.js';
import { checkAffiliated, checkMember } from './checks.js';
import type { Draft } from './draft.js';
import { admit, dismiss } from './participation.js';

export type MemberAnswer = ResponseRequest & { flowId: string; accepted: boolean };

export function answerFlow(draft: Draft, userId: string, answer: MemberAnswer): Outcome<null> {
  const { flowId, accepted, notifiedAt: deviceTime } = answer;
  const told = draft.state.flows.get(flowId);
  if (!told) return refuse('not-found', `There is no flow ${excerpt(flowId)} that takes answers.`);
  const { flow, groupId } = told;

  // A repeat, or an answer that nobody waits for (rule 15), is taken and changes nothing.
  const awaited = told.awaiting.includes(userId) || (accepted && told.declined.includes(userId));
  if (!awaited) return checkAffiliated(draft.state, groupId, userId) ?? accept(null);
  const refusal = checkMember(draft.state, groupId, userId);
  if (refusal) return refusal;

  const member = { groupId, userId };
  const call = draft.state.calls.get(told.invitesTo ?? '');
  draft.within({ ...draft.origin, correlationid: flowId }, () => {
    if (deviceTime)
      draft.emit('mcptt.member.notified.v1', groupId, { ...stepOf(flow, 'notified'), ...member, deviceTime });
    const type = accepted ? 'mcptt.member.acknowledged.v1' : 'mcptt.member.declined.v1';
    draft.emit(type, groupId, { ...stepOf(flow, 'acknowledged'), ...member });

    if (!call || call.participants.includes(userId) || !isAffiliated(draft.state, groupId, userId)) return;
    if (accepted) admit(draft, groupId, userId);
    else dismiss(draft, groupId, userId, 'declined');
  });
  return accept(null);
}
