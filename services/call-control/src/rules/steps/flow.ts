/** The steps that all procedures share: the bearer step, telling members, and confirming. */
import { stepOf, type FlowName, type Remainder } from '@mcptt/contracts';
import type { Map as Table } from 'immutable';
import { without } from '../../state/lists.js';
import { isSamePlace, type Place } from '../../state/place.js';
import { listOf } from '../../state/sets.js';
import type { WaitingFlow } from '../../state/shapes.js';
import { asksForAnswers, audienceAt, callAt, hasBearers } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { conditionsFor } from './conditions-to-proceed.js';

interface BearerChange {
  admit?: string[];
  release?: string[];
}

/** Step 1 happens on the device, so it is recorded only if the device reports it. */
export function recordPress(draft: Draft, flow: FlowName, place: Place, deviceTime?: string): void {
  if (deviceTime)
    draft.emitAt(place, 'mcptt.flow.initiated.v1', { ...stepOf(flow, 'initiated'), deviceTime });
}

/**
 * Tells bearer policy of a change to the call. With a remainder, the flow pauses for the verdict;
 * where there are no bearers to adjust, it goes straight on.
 */
export function requestBearers(
  draft: Draft,
  place: Place,
  change: BearerChange,
  remainder?: Remainder,
): void {
  const call = callAt(draft.state, place);
  if (!call || !hasBearers(call)) {
    if (remainder) goOn(draft, place, remainder);
    return;
  }
  const { admit = [], release = [] } = change;
  const wait = remainder && { wait: { ...remainder, deadline: draft.after(draft.context.bearerWaitMs) } };
  draft.emitIn(call, 'mcptt.bearers.requested.v1', { level: call.type, admit, release, ...wait });
}

/** Bearer policy has answered. A verdict that comes after the flow went on changes nothing. */
export function takeVerdict(draft: Draft, flowId: string, verdictId: string): void {
  const flow = draft.state.waiting.get(flowId);
  if (flow) draft.within({ ...flow.origin, causationid: verdictId }, () => goOn(draft, flow.place, flow));
}

/** Promise 1: bearer policy delays a call by a bounded time at most. */
export function expireWaits(draft: Draft): void {
  goOnWithoutVerdict(draft, 'timeout', draft.context.isDue);
}

/** Before a change that would make their news stale, the flows waiting there tell it. Members miss no change. */
export function hurryFlows(draft: Draft, place: Place): void {
  goOnWithoutVerdict(draft, 'overtaken', (flow) => isSamePlace(flow.place, place));
}

/** The order of a table differs between copies; a decision must not. */
export function byDeadline<T extends { deadline: string }>(
  table: Table<string, T>,
  pick: (entry: T) => boolean,
): T[] {
  return [
    ...table
      .filter(pick)
      .sortBy((entry, id) => entry.deadline + id)
      .values(),
  ];
}

function goOnWithoutVerdict(
  draft: Draft,
  cause: 'timeout' | 'overtaken',
  pick: (flow: WaitingFlow) => boolean,
): void {
  for (const flow of byDeadline(draft.state.waiting, pick)) {
    draft.within(flow.origin, () => {
      const unconfirmed = { ...stepOf(flow.flow, 'bearers'), callId: flow.callId, cause };
      draft.emitAt(flow.place, 'mcptt.bearers.unconfirmed.v1', unconfirmed);
      goOn(draft, flow.place, flow);
    });
  }
}

/** Unless it has conditions to proceed, a flow is confirmed as soon as members are told (10.11.2.1.1 NOTE 3). */
function goOn(draft: Draft, place: Place, remainder: Remainder): void {
  if (!remainder.told) tell(draft, place, remainder);
  if (!draft.state.pending.has(draft.origin.correlationid)) confirm(draft, place, remainder);
}

/** Commencement step 6, upgrade step 4, cancel steps 4 and 5, private call step 3. */
export function tell(draft: Draft, place: Place, remainder: Remainder): void {
  const { flow, news } = remainder;
  const call = callAt(draft.state, place);
  const audience = audienceAt(draft.state, place);

  const resolved = stepOf(flow, 'resolved');
  if (place.kind === 'group' && resolved.step)
    draft.emitAt(place, 'mcptt.members.resolved.v1', { ...resolved, affiliated: audience.size });

  const acknowledge = asksForAnswers(draft.state, place);
  const { actor } = draft.origin;
  const members = actor ? without(listOf(audience), actor) : listOf(audience);
  const conditions = call && acknowledge ? conditionsFor(draft, call, members, remainder) : undefined;
  const told = { ...stepOf(flow, 'told'), callId: call?.id, flow, news, members, acknowledge, conditions };
  draft.emitAt(place, 'mcptt.members.told.v1', told);
}

/** A flow's last steps. `unanswered` names those without whom it goes on. */
export function confirm(draft: Draft, place: Place, remainder: Remainder, unanswered?: string[]): void {
  const { flow, news, floorRequested } = remainder;
  const call = callAt(draft.state, place);

  const media = stepOf(flow, 'media');
  const outcome = draft.state.mediaOutcomes.get(draft.origin.correlationid);
  const mediaWait =
    call && media.step && !outcome
      ? { deadline: draft.after(draft.context.mediaWaitMs), floorRequested }
      : undefined;

  const callId = call?.id;
  const confirmed = { ...stepOf(flow, 'confirmed'), callId, mediaWait };
  if (call && news.call === 'started')
    draft.emitAt(place, 'mcptt.call.established.v1', { ...confirmed, unanswered });
  else draft.emitAt(place, 'mcptt.flow.confirmed.v1', confirmed);
  if (outcome)
    draft.emitAt(place, 'mcptt.media.reported.v1', {
      ...media,
      callId,
      media: outcome.media,
      floor: outcome.floor,
    });
}
