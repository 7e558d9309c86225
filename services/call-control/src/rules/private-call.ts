/** Private calls, and their emergency commencement and upgrade (TS 23.379 10.11.3.1 and 10.11.3.2). */
import { accept, refuse } from '@mcptt/contracts';
import type { CallRequest, CallType, Outcome, PrivateCallRequest, Refusal, Salvaged } from '@mcptt/contracts';
import { callsOf, placeOf, profileOf, userOf, type LiveCall, type State } from '../state/state.js';
import { lacksBearers, preempt } from './capacity.js';
import { checkParty, checkPermission } from './checks.js';
import type { Draft } from './draft.js';
import { hurryFlows, recordPress, tell } from './flow.js';
import type { Admitted } from './group-call.js';
import { release } from './leaving.js';
import { usableCallParts } from './optional-parts.js';
import { admit } from './participation.js';
import { changesState, recordRequest } from './raise.js';
import { drawOut, obstacleTo, refusalFor } from './seating.js';
import { privateEmergency } from './state-kinds.js';

/** How many ordinary private calls a user can be in, or be rung for, whatever their profile says. */
export const mostPrivateCalls = 16;

function checkType(state: State, userId: string, type: CallType): Refusal | undefined {
  if (type === 'emergency') return checkPermission(state, userId, privateEmergency.permission);
  if (type === 'normal') return undefined;
  return refuse('invalid-request', `type: a private call is normal or emergency, never ${type}`, 'type');
}

export function requestPrivateCall(
  draft: Draft,
  userId: string,
  input: Salvaged<PrivateCallRequest>,
): Outcome<Admitted> {
  const { state } = draft;
  const { to, type, initiatedAt, implicitFloorRequest: floorRequested = false } = input.request;
  if (!profileOf(state, userId)) return refuse('not-authorised', `${userId} is not a user of this system.`);
  if (to === userId) return refuse('invalid-request', 'to: is the caller', 'to');
  const refusal = checkType(state, userId, type);
  if (refusal) return refusal;
  if (!profileOf(state, to)) return refuse('not-found', `There is no user ${to}.`, 'to');

  // Pressing again makes no second call, and neither does an emergency towards someone already on the line.
  const running = callsOf(state, userId).find((call) => !call.groupId && call.members.includes(to));
  if (running && type === 'emergency') return upgradePrivateCall(draft, userId, running, input);

  const seat = { id: draft.context.newId(), type };
  const isBusy = (party: string): boolean =>
    obstacleTo(state, seat, party) !== undefined ||
    (type === 'normal' && userOf(state, party).privateCallIds.length >= mostPrivateCalls);
  if (type === 'normal' && isBusy(userId)) return refusalFor('simultaneous-calls', userId);
  if (lacksBearers(state, type, 2)) return refusalFor('no-resources', userId);

  const flow = type === 'emergency' ? 'emergency-private-call' : 'private-call';
  const place = { callId: seat.id };
  const parts = usableCallParts(state, userId, undefined, input);
  const members = [userId, to];
  recordPress(draft, flow, place, initiatedAt);
  draft.emitAt(place, 'mcptt.call.started.v1', {
    type,
    originator: userId,
    functionalAlias: parts.functionalAlias,
    to,
    members,
  });
  recordRequest(draft, flow, { ...parts, userId, place, to, requestedType: type });

  if (isBusy(to)) {
    // Not a refusal: the caller's emergency and alert stand (10.11.3.1.1 NOTE 2).
    draft.within({ correlationid: draft.origin.correlationid }, () =>
      release(draft, seat.id, { cause: 'busy' }),
    );
  } else {
    drawOut(draft, seat, members);
    preempt(draft, seat, members.length);
    tell(draft, place, { flow, news: { call: 'started', groupState: false }, floorRequested });
  }
  return accept({ callId: seat.id, created: true, warnings: parts.warnings });
}

export function upgradePrivateCall(
  draft: Draft,
  userId: string,
  call: LiveCall,
  input: Salvaged<CallRequest>,
): Outcome<Admitted> {
  const { type, initiatedAt, implicitFloorRequest: floorRequested = false } = input.request;
  const refusal = checkParty(call, userId) ?? checkType(draft.state, userId, type);
  if (refusal) return refusal;

  const flow = 'emergency-private-upgrade';
  const place = placeOf(call);
  const parts = usableCallParts(draft.state, userId, undefined, input);
  const raise = {
    ...parts,
    userId,
    place,
    to: call.members.find((party) => party !== userId),
    requestedType: type,
  };
  const isNews = changesState(draft.state, raise);

  // A callee who presses while it rings has answered it.
  admit(draft, call, userId);
  hurryFlows(draft, place);
  recordPress(draft, flow, place, initiatedAt);
  recordRequest(draft, flow, raise);
  if (call.type !== type) draft.emitAt(place, 'mcptt.call.upgraded.v1', { type, added: [] });
  if (isNews) tell(draft, place, { flow, news: { call: 'upgraded', groupState: false }, floorRequested });
  return accept({ callId: call.id, created: false, warnings: parts.warnings });
}
