/** A member's answer to what a flow told them (commencement steps 7 and 8, and their like in other flows). */
import { accept, excerpt, refuse, stepOf } from '@mcptt/contracts';
import type { DeclineRequest, Outcome, Refusal } from '@mcptt/contracts';
import type { Place } from '../../state/place.js';
import { raiseAnsweredBy, raisesAt, wasEscalatedTo } from '../../state/raises.js';
import type { LiveCall, StandingRaise } from '../../state/shapes.js';
import { audienceAt, callAt, definitionOf, isMember, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { proceedIfAnswered } from '../steps/awaiting-answers.js';
import { callHasEnded, checkAffiliated } from '../steps/checks.js';
import { admit, obstacleToJoining, turnAway } from '../steps/joining.js';
import { dismiss, release } from '../steps/leaving.js';

export type MemberAnswer = DeclineRequest & { flowId: string; accepted: boolean };

export function answerFlow(draft: Draft, userId: string, answer: MemberAnswer): Outcome<null> {
  const { state } = draft;
  const { flowId, accepted, busy, automatic, notifiedAt: deviceTime } = answer;
  // Rule 18: a standing raise takes answers, call or no call, however many flows have come since.
  const [told, raise] = [state.flows.get(flowId), raiseAnsweredBy(state, flowId)];
  const place = (told ?? raise)?.place;
  if (!place) return refuse('not-found', `There is no flow ${excerpt(flowId)} that takes answers.`);
  const refusal = checkAsked(state, place, userId, told?.parties ?? [raise?.userId, raise?.to]);
  if (refusal) return !raise && isOfEscalationGroup(state, place, userId) ? accept(null) : refusal;

  // A repeat, or an answer that nobody waits for (rule 15), is taken and changes nothing.
  const isAwaited = told && (told.awaiting.has(userId) || (accepted && told.declined.has(userId)));
  if (!isAwaited && !(raise && isNewsTo(raise, userId, answer))) return accept(null);

  const invites = told ? told.invites : raise?.toldAt !== undefined && raise.stateId !== undefined;
  const live = invites ? callAt(state, place) : undefined;
  const call = live && live.id === (told?.callId ?? live.id) ? live : undefined;
  // The callee must not be left believing that they are through to someone. An alert can be answered without.
  if (accepted && invites && place.kind === 'private' && !call && !raise) return callHasEnded(place.callId);

  draft.within({ ...draft.origin, correlationid: flowId }, () => {
    const about = { callId: told?.callId, userId };
    if (deviceTime)
      draft.emitAt(place, 'mcptt.member.notified.v1', {
        ...stepOf(told?.flow, 'notified'),
        ...about,
        deviceTime,
      });
    const member = { ...stepOf(told?.flow, 'acknowledged'), ...about };
    if (accepted) draft.emitAt(place, 'mcptt.member.acknowledged.v1', { ...member, automatic });
    else draft.emitAt(place, 'mcptt.member.declined.v1', { ...member, busy });

    // A member of the escalation group answers from outside, and is not brought into the call.
    if (!call || !audienceAt(state, place).has(userId)) return;
    if (!call.participants.has(userId)) answerInvitation(draft, call, userId, answer);
    proceedIfAnswered(draft, call.id);
  });
  return accept(null);
}

function checkAsked(
  state: State,
  place: Place,
  userId: string,
  parties: (string | undefined)[],
): Refusal | undefined {
  if (place.kind === 'private')
    return parties.includes(userId)
      ? undefined
      : refuse('not-authorised', `${userId} is not a party to this private call.`);
  const refusal = checkAffiliated(state, place.groupId, userId);
  return refusal && wasEscalatedTo(state, userId, raisesAt(state, place)) ? undefined : refusal;
}

/** Their answer to a raise that has just ended is as harmless as a member's. */
function isOfEscalationGroup(state: State, place: Place, userId: string): boolean {
  const groupId = place.kind === 'group' && definitionOf(state, place.groupId)?.escalationGroup;
  return groupId ? isMember(state, groupId, userId) : false;
}

/** Rule 19: a person's answer counts even after their device's. */
function isNewsTo(raise: StandingRaise, userId: string, { accepted, automatic }: MemberAnswer): boolean {
  if (!raise.asks || raise.userId === userId) return false;
  if (accepted) return !(automatic ? raise.acknowledged : raise.persons).has(userId);
  return !raise.acknowledged.has(userId) && !raise.declined.has(userId);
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
