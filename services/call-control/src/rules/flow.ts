/** The steps that all procedures share: the bearer step, telling members, and confirming. */
import { stepOf, type FlowName, type Remainder } from '@mcptt/contracts';
import { without } from '../state/lists.js';
import { callOn, definitionOf, groupOf, type WaitingFlow } from '../state/state.js';
import type { Draft } from './draft.js';

interface BearerChange {
  admit?: string[];
  release?: string[];
}

/** Step 1 happens on the device, so it is recorded only if the device reports it. */
export function recordPress(
  draft: Draft,
  flow: FlowName,
  groupId: string,
  deviceTime?: string,
  subject = groupId,
): void {
  if (deviceTime)
    draft.emit('mcptt.flow.initiated.v1', subject, { ...stepOf(flow, 'initiated'), groupId, deviceTime });
}

/**
 * Tells bearer policy of a change to the group's call. With a remainder, the flow pauses for the verdict;
 * on a group with no call there is nothing to adjust, and it goes straight on.
 */
export function requestBearers(
  draft: Draft,
  groupId: string,
  change: BearerChange,
  remainder?: Remainder,
): void {
  const call = callOn(draft.state, groupId);
  if (!call) {
    if (remainder) tellAndConfirm(draft, groupId, remainder);
    return;
  }
  const { admit = [], release = [] } = change;
  const deadline = new Date(Date.parse(draft.origin.time) + draft.context.bearerWaitMs).toISOString();
  const wait = remainder && { wait: { ...remainder, deadline } };
  draft.emit('mcptt.bearers.requested.v1', groupId, {
    groupId,
    callId: call.id,
    level: call.type,
    admit,
    release,
    ...wait,
  });
}

/** Bearer policy has answered. A verdict that comes after the flow went on changes nothing. */
export function takeVerdict(draft: Draft, flowId: string, verdictId: string): void {
  const flow = draft.state.waiting.get(flowId);
  if (flow)
    draft.within({ ...flow.origin, causationid: verdictId }, () => tellAndConfirm(draft, flow.groupId, flow));
}

/** Promise 1: bearer policy delays a call by a bounded time at most. */
export function expireWaits(draft: Draft): void {
  goOnWithoutVerdict(draft, 'timeout', (flow) => flow.deadline <= draft.origin.time);
}

/** Before a change that would make their news stale, a group's waiting flows tell it. Members miss no change. */
export function hurryFlows(draft: Draft, groupId: string): void {
  goOnWithoutVerdict(draft, 'overtaken', (flow) => flow.groupId === groupId);
}

function goOnWithoutVerdict(
  draft: Draft,
  cause: 'timeout' | 'overtaken',
  pick: (flow: WaitingFlow) => boolean,
): void {
  // The order of a table differs between copies; a decision must not.
  const flows = draft.state.waiting.filter(pick).sortBy((flow, flowId) => flow.deadline + flowId);
  for (const flow of flows.values()) {
    const { groupId, callId } = flow;
    draft.within(flow.origin, () => {
      draft.emit('mcptt.bearers.unconfirmed.v1', groupId, {
        ...stepOf(flow.flow, 'bearers'),
        groupId,
        callId,
        cause,
      });
      tellAndConfirm(draft, groupId, flow);
    });
  }
}

/** Commencement steps 6, 9 and 10; upgrade steps 4, 7 and 8; cancel steps 4, 5 and 8. */
function tellAndConfirm(draft: Draft, groupId: string, { flow, news, floorRequested }: Remainder): void {
  const { affiliated, callId } = groupOf(draft.state, groupId);

  const resolved = stepOf(flow, 'resolved');
  if (resolved.step)
    draft.emit('mcptt.members.resolved.v1', groupId, { ...resolved, groupId, affiliated: affiliated.length });

  // Rule 15: multicast groups send and await no acknowledgements.
  const acknowledge = definitionOf(draft.state, groupId)?.delivery === 'unicast';
  const members = without(affiliated, draft.origin.actor ?? '');
  draft.emit('mcptt.members.told.v1', groupId, {
    ...stepOf(flow, 'told'),
    flow,
    groupId,
    callId,
    news,
    members,
    acknowledge,
  });

  // The confirmation may come at any time after the members are told (10.11.2.1.1 NOTE 3).
  const confirmed = { ...stepOf(flow, 'confirmed'), groupId };
  if (callId && news.call === 'started')
    draft.emit('mcptt.call.established.v1', groupId, { ...confirmed, callId });
  else draft.emit('mcptt.flow.confirmed.v1', groupId, confirmed);

  const media = stepOf(flow, 'media');
  if (callId && media.step) {
    const floor = floorRequested && { floor: { result: 'unavailable' } as const };
    draft.emit('mcptt.media.reported.v1', groupId, { ...media, groupId, callId, media: false, ...floor });
  }
}
