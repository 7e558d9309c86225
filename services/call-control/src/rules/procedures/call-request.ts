/** Which procedure a request for a call is: a commencement, an upgrade or a join. */
import { accept, outranks, refuse, stepOf } from '@mcptt/contracts';
import type { CallRequest, GroupCallRequest, Outcome, PrivateCallRequest, Salvaged } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import { onGroup } from '../../state/place.js';
import { callOn, groupOf, privateCallBetween, profileOf } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { authorisePrivateCall, checkGroupCall, noTargetGroup, targetGroup } from '../steps/authorisation.js';
import { refusalFor } from '../steps/call-limits.js';
import { callHasEnded } from '../steps/checks.js';
import { admit, obstacleToJoining } from '../steps/joining.js';
import { usableCallParts } from '../steps/optional-parts.js';
import { openOnGroup, type Admitted } from '../steps/recording-request.js';
import { commenceGroupCall } from './group-call-commencement.js';
import { upgradeGroupCall } from './group-call-upgrade.js';
import { commencePrivateCall } from './private-call-commencement.js';
import { upgradePrivateCall } from './private-call-upgrade.js';

export function requestGroupCall(
  draft: Draft,
  userId: string,
  input: Salvaged<GroupCallRequest>,
): Outcome<Admitted> {
  const { request } = input;
  const groupId = targetGroup(draft.state, userId, request.type, request.groupId);
  if (!groupId) return noTargetGroup(userId);
  const refusal = checkGroupCall(draft.state, userId, request.type, groupId);
  if (refusal) return refusal;

  const parts = usableCallParts(draft, userId, { groupId }, input);
  const { raises, isPriority } = traitsOf[request.type];
  const { raised } = groupOf(draft.state, groupId);
  // Rule 7 (TS 24.379 6.3.3.1.18).
  const absorbed = raises && raised && outranks(raised.type, raises);
  const detail = 'The group is in emergency, so the call has that rank.';
  const warnings = absorbed ? [...parts.warnings, { code: 'emergency-in-progress', detail }] : parts.warnings;
  const press = { ...parts, warnings, userId, place: onGroup(groupId), requestedType: request.type };

  // Rule 5: a group has at most one call.
  const call = callOn(draft.state, groupId);
  if (!call) return commenceGroupCall(draft, press, request);
  if (raises || outranks(request.type, call.type)) {
    upgradeGroupCall(draft, press, request, call);
  } else {
    // Promise 1: no limit keeps out one who makes a priority request.
    const obstacle = !isPriority && obstacleToJoining(draft.state, call, userId);
    if (obstacle) return refusalFor(obstacle, userId);
    openOnGroup(draft, 'group-call-join', press, request.initiatedAt);
    admit(draft, call, userId, stepOf('group-call-join', 'changed'));
  }
  return accept({ callId: call.id, created: false, warnings });
}

export function requestPrivateCall(
  draft: Draft,
  userId: string,
  input: Salvaged<PrivateCallRequest>,
): Outcome<Admitted> {
  const { state } = draft;
  const { to, type } = input.request;
  if (!profileOf(state, userId)) return refuse('not-authorised', `${userId} is not a user of this system.`);
  if (to === userId) return refuse('invalid-request', 'to: is the caller', 'to');
  const flow = authorisePrivateCall(state, userId, type);
  if (!flow.ok) return flow;
  if (!profileOf(state, to)) return refuse('not-found', `There is no user ${to}.`, 'to');

  // Pressing again makes no second call, and neither does an emergency towards someone already on the line.
  const running = traitsOf[type].raises && privateCallBetween(state, userId, to);
  if (running) return upgradePrivateCall(draft, userId, running, input);
  return commencePrivateCall(draft, userId, flow.value, input);
}

/** R-5.7.2.2.1-003. A group call's upgrade is a priority request on its group, under the same rules. */
export function upgradeCall(
  draft: Draft,
  userId: string,
  callId: string,
  input: Salvaged<CallRequest>,
): Outcome<Admitted> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  if (!traitsOf[input.request.type].isPriority) {
    return refuse('invalid-request', 'type: an upgrade is to imminent-peril, emergency or system', 'type');
  }
  if (call.kind === 'private') return upgradePrivateCall(draft, userId, call, input);
  return requestGroupCall(draft, userId, { ...input, request: { ...input.request, groupId: call.groupId } });
}
