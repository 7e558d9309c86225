/** Step 2 of a commencement or an upgrade: the request is recorded, and with it who raised what. */
import { outranks, stepOf } from '@mcptt/contracts';
import type { CallType, FlowName, GroupStateType, News, Warning } from '@mcptt/contracts';
import { groupStates, stateKindAt, traitsOf } from '../../state/call-types.js';
import { idsOf, type GroupPlace, type Place } from '../../state/place.js';
import { definitionOf, profileOf, raisedAt, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { affiliateImplicitly } from './affiliating.js';
import { hurryFlows, recordPress } from './flow.js';
import type { UsableParts } from './optional-parts.js';
import { enterEmergency, recordAlert } from './user-emergency.js';

/** A request that has been authorised. */
export interface Press<At extends Place = Place> extends UsableParts {
  userId: string;
  place: At;
  /** The other party, in a private call. */
  to?: string;
  requestedType: CallType;
  alert: boolean;
}

/** What a request for a call comes to. */
export interface Admitted {
  callId: string;
  created: boolean;
  warnings: Warning[];
}

/** Rule 8: every raise counts, whether it starts a state or finds one in progress. */
export function raiseNewsOf(
  state: State,
  { place, requestedType }: Pick<Press, 'place' | 'requestedType'>,
): News['raise'] {
  const type = traitsOf[requestedType].raises;
  const raised = raisedAt(state, place);
  if (!type) return undefined;
  return raised && !outranks(type, raised.type) ? 'further' : 'first';
}

/** Whether the request starts a state, or adds an initiator to it. */
export function addsInitiator(
  state: State,
  { userId, place, requestedType }: Pick<Press, 'userId' | 'place' | 'requestedType'>,
): boolean {
  const type = traitsOf[requestedType].raises;
  const raised = raisedAt(state, place);
  if (!type || !raised) return type !== null;
  return outranks(type, raised.type) || (type === raised.type && !raised.initiators.includes(userId));
}

/** Steps 1 to 3 on a group. */
export function openOnGroup(
  draft: Draft,
  flow: FlowName,
  press: Press<GroupPlace>,
  deviceTime?: string,
): void {
  recordPress(draft, flow, press.place, deviceTime);
  recordRequest(draft, flow, press);
  affiliateImplicitly(draft, flow, press.place.groupId, press.userId);
}

export function recordRequest(draft: Draft, flow: FlowName, press: Press): void {
  const { userId, place, to, alert, ...request } = press;
  const { raises: type, isEmergency } = traitsOf[request.requestedType];
  const raised = raisedAt(draft.state, place);
  const data = { ...stepOf(flow, 'requested'), ...request };

  if (!type) {
    draft.emitAt(place, 'mcptt.call.requested.v1', { ...data, episodeId: raised?.episodeId });
  } else if (raised && !outranks(type, raised.type)) {
    const change = addsInitiator(draft.state, press) ? 'initiator-added' : 'repeated';
    const expiresAt = expiryOf(draft, place, raised.type, raised.initiators[0]) ?? null;
    const again = { ...data, episodeId: raised.episodeId, userId, expiresAt };
    draft.emitAt(place, `mcptt.${stateKindAt(place, raised.type).episode}.${change}.v1`, again);
  } else {
    hurryFlows(draft, place);
    // Rule 7: an emergency ends a peril; it does not suspend it (TS 24.379 6.3.3.1.6). The peril's raises stand.
    if (raised) {
      const end = { cause: 'superseded', authority: 'emergency', reason: null } as const;
      draft.emitAt(place, 'mcptt.imminent-peril.ended.v1', { episodeId: raised.episodeId, userId, ...end });
    }
    const start = {
      episodeId: draft.context.newId(),
      userId,
      to,
      expiresAt: expiryOf(draft, place, type, userId),
    };
    draft.emitAt(place, `mcptt.${stateKindAt(place, type).episode}.started.v1`, { ...data, ...start });
  }

  const { functionalAlias, location } = request;
  const sender = { userId, groupId: idsOf(place).groupId, to, functionalAlias, location };
  if (alert) recordAlert(draft, { ...sender, warnings: [] });
  if (isEmergency) enterEmergency(draft, sender);
}

/** Rules 10 and 13: a timeout runs from the latest raise. */
function expiryOf(draft: Draft, place: Place, type: GroupStateType, initiator: string): string | undefined {
  const timeoutMs =
    place.kind === 'group'
      ? definitionOf(draft.state, place.groupId)?.[groupStates[type].timeout]
      : profileOf(draft.state, initiator)?.privateEmergencyTimeoutMs;
  return timeoutMs ? draft.after(timeoutMs) : undefined;
}
