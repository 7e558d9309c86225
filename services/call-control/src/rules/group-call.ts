/** Commencement and upgrade of a group call (TS 23.379 10.6.2.6.1.1, 10.11.2.1 and 10.11.2.2). */
import { accept, outranks, stepOf } from '@mcptt/contracts';
import type {
  CallRequest,
  CallType,
  FlowName,
  GroupCallRequest,
  Outcome,
  Salvaged,
  Warning,
} from '@mcptt/contracts';
import { difference, without } from '../state/lists.js';
import { callOn, definitionOf, groupOf, placeOf, type LiveCall } from '../state/state.js';
import { checkAdmission, noTargetGroup, targetGroup } from './admission.js';
import { affiliateImplicitly } from './affiliation.js';
import { lacksBearers, preempt } from './capacity.js';
import type { Draft } from './draft.js';
import { hurryFlows, recordPress, requestBearers } from './flow.js';
import { usableCallParts } from './optional-parts.js';
import { admit, obstacleToJoining, turnAway } from './participation.js';
import { changesState, recordRequest, type Raise } from './raise.js';
import { drawOut, hasEnoughEmergencies, obstacleTo, refusalFor, sortOut } from './seating.js';

export interface Admitted {
  callId: string;
  created: boolean;
  warnings: Warning[];
}

type GroupRaise = Raise & { place: { groupId: string } };

const flows: Record<CallType, { commencement: FlowName; upgrade: FlowName }> = {
  normal: { commencement: 'group-call', upgrade: 'group-call-join' },
  'imminent-peril': { commencement: 'imminent-peril-call', upgrade: 'imminent-peril-upgrade' },
  emergency: { commencement: 'emergency-group-call', upgrade: 'emergency-group-upgrade' },
  system: { commencement: 'system-call', upgrade: 'system-call-upgrade' },
};

export function requestGroupCall(
  draft: Draft,
  userId: string,
  input: Salvaged<GroupCallRequest>,
): Outcome<Admitted> {
  const { request } = input;
  const groupId = targetGroup(draft.state, userId, request.type, request.groupId);
  if (!groupId) return noTargetGroup(userId);
  const refusal = checkAdmission(draft.state, userId, request.type, groupId);
  if (refusal) return refusal;

  const parts = usableCallParts(draft.state, userId, groupId, input);
  // Rule 7 (TS 24.379 6.3.3.1.18).
  const absorbed =
    request.type === 'imminent-peril' && groupOf(draft.state, groupId).raised?.type === 'emergency';
  const detail = 'The group is in emergency, so the call has that rank.';
  const warnings = absorbed ? [...parts.warnings, { code: 'emergency-in-progress', detail }] : parts.warnings;
  const raise = { ...parts, warnings, userId, place: { groupId }, requestedType: request.type };

  // Rule 5: a group has at most one call.
  const call = callOn(draft.state, groupId);
  if (!call) return commence(draft, raise, request);
  if (changesState(draft.state, raise) || outranks(request.type, call.type)) {
    upgrade(draft, raise, request, call);
  } else {
    // Promise 1: no limit keeps out one who makes a priority request.
    const obstacle = request.type === 'normal' && obstacleToJoining(draft.state, call, userId);
    if (obstacle) return refusalFor(obstacle, userId);
    open(draft, 'group-call-join', raise, request);
    admit(draft, call, userId, stepOf('group-call-join', 'changed'));
  }
  return accept({ callId: call.id, created: false, warnings });
}

/** Steps 1 to 3. */
function open(draft: Draft, flow: FlowName, raise: GroupRaise, request: CallRequest): void {
  recordPress(draft, flow, raise.place, request.initiatedAt);
  recordRequest(draft, flow, raise);
  affiliateImplicitly(draft, flow, raise.place.groupId, raise.userId);
}

function commence(draft: Draft, raise: GroupRaise, request: CallRequest): Outcome<Admitted> {
  const { userId: originator, functionalAlias, warnings } = raise;
  const { groupId } = raise.place;
  const flow = flows[request.type].commencement;
  const news = { call: 'started', groupState: changesState(draft.state, raise) } as const;
  open(draft, flow, raise, request);

  // Rule 6: a call inherits the rank of its group's state, and so the bearer priority (10.11.2.1.1 NOTE 2).
  const { raised, affiliated } = groupOf(draft.state, groupId);
  const type: CallType = request.type === 'system' ? 'system' : (raised?.type ?? 'normal');
  const seat = { id: draft.context.newId(), type, groupId };
  const { seated, passedOver } = sortOut(draft.state, seat, without(affiliated, originator));
  const members = [originator, ...seated];

  const obstacle = request.type === 'normal' && obstacleTo(draft.state, seat, originator);
  if (obstacle) return refusalFor(obstacle, originator);
  if (lacksBearers(draft.state, type, members.length)) return refusalFor('no-resources', originator);

  const place = { groupId, callId: seat.id };
  const call = {
    type,
    originator,
    functionalAlias,
    codec: definitionOf(draft.state, groupId)?.codec,
    members,
    passedOver,
  };
  draft.emitAt(place, 'mcptt.call.started.v1', { ...stepOf(flow, 'authorised'), ...call });
  drawOut(draft, seat, members);
  preempt(draft, seat, members.length);
  requestBearers(
    draft,
    place,
    { admit: members },
    { flow, news, floorRequested: request.implicitFloorRequest ?? false },
  );
  return accept({ callId: seat.id, created: true, warnings });
}

function upgrade(draft: Draft, raise: GroupRaise, request: CallRequest, call: LiveCall): void {
  const { userId, functionalAlias } = raise;
  const { type } = request;
  const flow = flows[type].upgrade;
  const rises = outranks(type, call.type);
  const news = { call: rises ? 'upgraded' : null, groupState: changesState(draft.state, raise) } as const;
  if (rises) hurryFlows(draft, raise.place);
  open(draft, flow, raise, request);

  const present = callOn(draft.state, raise.place.groupId) ?? call;
  const seat = rises ? { ...present, type } : present;
  let added: string[] = [];
  if (rises) {
    // The higher rank goes to every affiliated member, also those who had declined or left the call.
    const outside = difference(groupOf(draft.state, raise.place.groupId).affiliated, [
      ...present.participants,
      userId,
    ]);
    const { seated, passedOver } = sortOut(draft.state, seat, outside);
    added = difference(seated, present.members);
    const takeOver = type === 'system' && { originator: userId, functionalAlias };
    draft.emitAt(placeOf(call), 'mcptt.call.upgraded.v1', { type, added, passedOver, ...takeOver });
    drawOut(draft, seat, seated);
    for (const other of without(present.participants, userId)) {
      if (hasEnoughEmergencies(draft.state, seat, other))
        turnAway(draft, seat, other, 'parallel-emergency-calls');
    }
    preempt(draft, seat, added.length);
  }
  admit(draft, seat, userId);
  requestBearers(
    draft,
    raise.place,
    { admit: added },
    { flow, news, floorRequested: request.implicitFloorRequest ?? false },
  );
}
