/** Promise 2 and rule 19: if no person answers a raise, someone is told. Its timer goes with the event, so that is once. */
import type { UnansweredCause } from '@mcptt/contracts';
import type { Place } from '../../state/place.js';
import { episodeIdOf, unheardAt } from '../../state/raises.js';
import type { StandingRaise } from '../../state/shapes.js';
import { definitionOf, raisedAt } from '../../state/state.js';
import type { Draft } from '../draft.js';

export function escalateOverdue(draft: Draft): void {
  const { escalations, raises } = draft.state;
  const overdue = [...escalations.filter(draft.context.isDue).keys()].flatMap(
    (flowId) => raises.get(flowId) ?? [],
  );
  // The order of a table differs between copies; a decision must not.
  const order = (raise: StandingRaise): string => raise.raisedAt + raise.flowId;
  for (const raise of overdue.sort((one, other) => (order(one) < order(other) ? -1 : 1)))
    escalate(draft, raise, 'no-answer');
}

/** For a state that is about to end, but not by one who may cancel it for others. Nothing clears silently. */
export function escalateBeforeEnd(draft: Draft, place: Place, cause: UnansweredCause): void {
  const episodeId = raisedAt(draft.state, place)?.episodeId;
  for (const raise of unheardAt(draft.state, place)) {
    // A sender who hangs up or withdraws knows that nobody answered.
    const isNews = raise.stateId === episodeId && raise.userId !== draft.origin.actor;
    if (isNews && draft.state.escalations.has(raise.flowId)) escalate(draft, raise, cause);
  }
}

function escalate(draft: Draft, raise: StandingRaise, cause: UnansweredCause): void {
  const { flowId, place, userId } = raise;
  const group = place.kind === 'group' ? definitionOf(draft.state, place.groupId) : null;
  const data = {
    episodeId: episodeIdOf(raise),
    userId,
    cause,
    escalationGroup: group?.escalationGroup ?? undefined,
  };
  draft.within({ correlationid: flowId }, () => draft.emitAt(place, 'mcptt.raise.unanswered.v1', data));
}
