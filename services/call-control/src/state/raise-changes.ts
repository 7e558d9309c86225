/** How standing raises, their answers and their escalations follow the events. */
import { defaultEscalateAfterMs, type RaiseType } from '@mcptt/contracts';
import type { FactOfType } from './facts.js';
import { placeNamedBy, subjectOf, type Place } from './place.js';
import { covers, latestRaiseAt, raiseAnsweredBy, raisesAt, unheardAt } from './raises.js';
import { noIds } from './sets.js';
import type { StandingRaise } from './shapes.js';
import { asksForAnswers, definitionOf, raisedAt, type State } from './state.js';
import { timerOf } from './timers.js';
import { updateCall } from './updates.js';

/** How many raises of one user stand at one place. A stuck button must not fill the memory. */
export const mostRaisesKept = 64;

type Pressed = Pick<StandingRaise, 'flowId' | 'userId' | 'place' | 'to' | 'raisedAt' | 'functionalAlias'> &
  Pick<StandingRaise, 'stateId' | 'alertId'> & { type: RaiseType };

/** An alert that rides on an emergency call is one raise with it. */
export function addRaise(state: State, pressed: Pressed): State {
  const { flowId, place, userId, raisedAt: time } = pressed;
  const known = state.raises.get(flowId);
  if (known) return put(state, { ...known, alertId: pressed.alertId });

  const earlier = raisesAt(state, place);
  const asks = asksForAnswers(state, place);
  const answers = { acknowledged: noIds, persons: noIds, declined: noIds };
  const serial = (earlier.at(-1)?.serial ?? 0) + 1;
  const afterMs =
    place.kind === 'group' ? definitionOf(state, place.groupId)?.escalateAfterMs : defaultEscalateAfterMs;
  const escalations =
    asks && afterMs ? state.escalations.set(flowId, timerOf(time, afterMs)) : state.escalations;
  const next = put({ ...state, escalations }, { ...pressed, ...answers, serial, asks, askedIn: flowId });

  const own = earlier.filter((raise) => raise.userId === userId);
  const [oldest, heir] = own;
  return oldest && heir && own.length >= mostRaisesKept ? bequeath(next, oldest, heir) : next;
}

/** The heir is escalated when the forgotten raise would have been, and stays in sight of whoever saw that one. */
function bequeath(state: State, oldest: StandingRaise, heir: StandingRaise): State {
  const timer = state.escalations.has(heir.flowId) && state.escalations.get(oldest.flowId);
  const next = timer ? { ...state, escalations: state.escalations.set(heir.flowId, timer) } : state;
  const kept = put(next, { ...heir, escalatedTo: heir.escalatedTo ?? oldest.escalatedTo });
  return put(kept, { ...oldest, stateId: undefined, alertId: undefined });
}

/** A raise stands until the last of its episodes has ended. */
export function endRaises(state: State, place: Place, episodeId: string): State {
  const unless = (id: string | undefined): string | undefined => (id === episodeId ? undefined : id);
  return raisesAt(state, place)
    .filter(({ stateId, alertId }) => stateId === episodeId || alertId === episodeId)
    .reduce(
      (next, raise) =>
        put(next, { ...raise, stateId: unless(raise.stateId), alertId: unless(raise.alertId) }),
      state,
    );
}

export function moveRaise(state: State, raise: StandingRaise, stateId: string): State {
  return put(state, { ...raise, stateId });
}

/** They want no answer any more, but one still covers the others' earlier raises. */
export function withdrawRaises(state: State, place: Place, userId: string): State {
  return raisesAt(state, place)
    .filter((raise) => raise.userId === userId && raise.stateId)
    .reduce((next, raise) => put(next, { ...raise, withdrawn: true }), state);
}

/** Members have been asked about the raise: in its own flow, or by the invitation to a later call. */
export function noteAsked(state: State, raiseId: string, flowId: string, time: string): State {
  const raise = state.raises.get(raiseId);
  return raise ? put(state, { ...raise, askedIn: flowId, toldAt: raise.toldAt ?? time }) : state;
}

export function noteEscalation(state: State, fact: FactOfType<'mcptt.raise.unanswered.v1'>): State {
  const raise = state.raises.get(fact.correlationid);
  const next = { ...state, escalations: state.escalations.delete(fact.correlationid) };
  return raise
    ? put(next, {
        ...raise,
        unansweredAt: fact.time,
        escalatedTo: fact.data.escalationGroup ?? raise.escalatedTo,
      })
    : next;
}

/** Whoever has acknowledged once knows of the raise, whatever they decline later. */
export function noteDecline(
  state: State,
  { correlationid, data }: FactOfType<'mcptt.member.declined.v1'>,
): State {
  const raise = raiseAnsweredBy(state, correlationid);
  return raise ? put(state, { ...raise, declined: raise.declined.add(data.userId) }) : state;
}

export function noteAcknowledgement(state: State, fact: FactOfType<'mcptt.member.acknowledged.v1'>): State {
  const { userId, automatic } = fact.data;
  const raise = raiseAnsweredBy(state, fact.correlationid);
  if (!raise) return state;
  if (automatic) return put(state, { ...raise, acknowledged: raise.acknowledged.add(userId) });
  const covered = unheardAt(state, raise.place).filter((other) => covers(raise, other));
  return answerInPerson(state, userId, new Set([...covered, raise]));
}

/** Whoever asks to join is shown the latest raise. That may be their device's doing, so it is no person's answer. */
export function noteJoin(state: State, { correlationid, data }: FactOfType<'mcptt.call.joined.v1'>): State {
  const place = placeNamedBy(data);
  const hasOwnAccount = state.flows.has(correlationid) || state.raises.has(correlationid);
  const raise = !hasOwnAccount && raisedAt(state, place) && latestRaiseAt(state, place);
  return raise && raise.asks
    ? put(state, { ...raise, acknowledged: raise.acknowledged.add(data.userId) })
    : state;
}

/**
 * Rule 19: taking the floor answers what the talker had been told of by then; an alert, only if its sender is in the call
 * to hear it. One who is calling for help there is not answering, or two casualties would pass for each other's rescuers.
 */
export function noteTalker(state: State, { data }: FactOfType<'mcptt.floor.granted.v1'>): State {
  const place = placeNamedBy(data);
  const call = state.calls.get(data.callId);
  const unheard = unheardAt(state, place);
  if (call?.pressers.has(data.userId))
    return updateCall(state, call.id, ({ pressers }) => ({ pressers: pressers.delete(data.userId) }));
  if (!call || unheard.length === 0) return state;
  if (raisesAt(state, place).some((raise) => raise.userId === data.userId && isCalling(raise))) return state;
  const answered = unheard.filter(
    ({ toldAt, stateId, userId }) =>
      toldAt && toldAt <= data.at && (stateId ?? call.participants.has(userId)),
  );
  return answerInPerson(state, data.userId, answered);
}

function answerInPerson(state: State, userId: string, raises: Iterable<StandingRaise>): State {
  return [...raises].reduce((next, raise) => {
    if (raise.userId === userId) return next;
    const { acknowledged, persons } = raise;
    return put(next, { ...raise, acknowledged: acknowledged.add(userId), persons: persons.add(userId) });
  }, state);
}

function isCalling({ alertId, stateId, withdrawn }: StandingRaise): boolean {
  return alertId !== undefined || (stateId !== undefined && !withdrawn);
}

/** The one way to store a raise. Its place's lists and its escalation follow from what it has become. */
function put(state: State, raise: StandingRaise): State {
  const { flowId } = raise;
  const stands = (raise.stateId ?? raise.alertId) !== undefined;
  const isUnheard = raise.asks && isCalling(raise) && raise.persons.isEmpty();
  const key = subjectOf(raise.place);
  const { raises, unheard } = state.standing.get(key) ?? { raises: noIds, unheard: noIds };
  const lists = {
    raises: stands ? raises.add(flowId) : raises.delete(flowId),
    unheard: isUnheard ? unheard.add(flowId) : unheard.delete(flowId),
  };
  return {
    ...state,
    raises: stands ? state.raises.set(flowId, raise) : state.raises.delete(flowId),
    standing: lists.raises.isEmpty() ? state.standing.delete(key) : state.standing.set(key, lists),
    escalations: isUnheard ? state.escalations : state.escalations.delete(flowId),
  };
}
