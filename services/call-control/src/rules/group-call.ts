/** Commencement and upgrade of a group call (TS 23.379 10.6.2.6.1.1, 10.11.2.1 and 10.11.2.2). */
import { accept, outranks, refuse, stepOf } from '@mcptt/contracts';
import type { CallRequest, FlowName, GroupCallRequest, Outcome, Salvaged, Warning } from '@mcptt/contracts';
import { difference } from '../state/lists.js';
import { callOn, groupOf, isAffiliated, type LiveCall, type State } from '../state/state.js';
import { checkAdmission, stateRaisedBy, targetGroup } from './admission.js';
import { callHasEnded } from './checks.js';
import type { Draft } from './draft.js';
import { recordPress, requestBearers } from './flow.js';
import { groupStates } from './group-states.js';
import { admit } from './participation.js';
import { changesGroupState, recordRequest, type Raise } from './raise.js';

export interface Admitted {
  callId: string;
  created: boolean;
  warnings: Warning[];
}

export function requestGroupCall(
  draft: Draft,
  userId: string,
  input: Salvaged<GroupCallRequest>,
): Outcome<Admitted> {
  const { request } = input;
  const groupId = targetGroup(draft.state, userId, request.type, request.groupId);
  if (!groupId)
    return refuse('no-target-group', `${userId} named no group, and has none dedicated or selected.`);
  const refusal = checkAdmission(draft.state, userId, request.type, groupId);
  if (refusal) return refusal;

  const warnings = [...input.warnings, ...unusableParts(draft.state, groupId, request)];
  const raise = { userId, groupId, requestedType: request.type, location: request.location, warnings };

  // Rule 5: a group has at most one call.
  const call = callOn(draft.state, groupId);
  if (!call) return accept({ callId: commence(draft, raise, request), created: true, warnings });
  if (changesGroupState(draft.state, raise)) upgrade(draft, raise, request, call);
  else join(draft, raise, request);
  return accept({ callId: call.id, created: false, warnings });
}

/** R-5.7.2.2.1-003. An upgrade is a priority request on the call's group, under the same rules. */
export function upgradeCall(
  draft: Draft,
  userId: string,
  callId: string,
  input: Salvaged<CallRequest>,
): Outcome<Admitted> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  if (input.request.type === 'normal') {
    return refuse('invalid-request', 'type: an upgrade is to imminent-peril or emergency', 'type');
  }
  return requestGroupCall(draft, userId, { ...input, request: { ...input.request, groupId: call.groupId } });
}

/** Rule 14: what cannot be used is dropped with a warning, and the call proceeds. */
function unusableParts(state: State, groupId: string, request: CallRequest): Warning[] {
  const warnings: Warning[] = [];
  if (request.functionalAlias) {
    warnings.push({
      code: 'alias-not-active',
      detail: `${request.functionalAlias} is not active, and was dropped.`,
    });
  }
  if (request.alert) warnings.push({ code: 'alert-not-sent', detail: 'Alerts are not supported yet.' });
  // Rule 7 (TS 24.379 6.3.3.1.18).
  if (request.type === 'imminent-peril' && groupOf(state, groupId).raised?.type === 'emergency') {
    warnings.push({
      code: 'emergency-in-progress',
      detail: 'The group is in emergency, so the call has that rank.',
    });
  }
  return warnings;
}

/** Steps 1 to 3. */
function open(draft: Draft, flow: FlowName, raise: Raise, request: CallRequest): void {
  const { groupId, userId } = raise;
  recordPress(draft, flow, groupId, request.initiatedAt);
  recordRequest(draft, flow, raise);
  if (!isAffiliated(draft.state, groupId, userId)) {
    draft.emit('mcptt.affiliation.added.v1', groupId, {
      ...stepOf(flow, 'affiliated'),
      groupId,
      userId,
      implicit: true,
    });
  }
}

function commence(draft: Draft, raise: Raise, request: CallRequest): string {
  const { groupId, userId: originator } = raise;
  const raises = stateRaisedBy(request.type);
  const flow = raises ? groupStates[raises].commencementFlow : 'group-call';
  const news = { call: 'started', groupState: changesGroupState(draft.state, raise) } as const;
  open(draft, flow, raise, request);

  // Rule 6: a call inherits the rank of its group's state, and so the bearer priority (10.11.2.1.1 NOTE 2).
  const { raised, affiliated: members } = groupOf(draft.state, groupId);
  const call = {
    callId: draft.context.newId(),
    type: raised?.type ?? 'normal',
    originator,
    members,
  } as const;
  draft.emit('mcptt.call.started.v1', groupId, { ...stepOf(flow, 'authorised'), groupId, ...call });
  requestBearers(
    draft,
    groupId,
    { admit: members },
    { flow, news, floorRequested: request.implicitFloorRequest ?? false },
  );
  return call.callId;
}

function upgrade(draft: Draft, raise: Raise, request: CallRequest, call: LiveCall): void {
  const { groupId, userId } = raise;
  const flow = groupStates[stateRaisedBy(request.type) ?? 'imminent-peril'].upgradeFlow;
  open(draft, flow, raise, request);
  admit(draft, groupId, userId);

  // The higher rank goes to every affiliated member, also those who had declined or left the call.
  const rises = outranks(request.type, call.type);
  const members = callOn(draft.state, groupId)?.members ?? [];
  const added = rises ? difference(groupOf(draft.state, groupId).affiliated, members) : [];
  if (rises)
    draft.emit('mcptt.call.upgraded.v1', groupId, { groupId, callId: call.id, type: request.type, added });

  const news = { call: rises ? 'upgraded' : null, groupState: true } as const;
  requestBearers(
    draft,
    groupId,
    { admit: added },
    { flow, news, floorRequested: request.implicitFloorRequest ?? false },
  );
}

function join(draft: Draft, raise: Raise, request: CallRequest): void {
  open(draft, 'group-call-join', raise, request);
  admit(draft, raise.groupId, raise.userId, stepOf('group-call-join', 'changed'));
}
