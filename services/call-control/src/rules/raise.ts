/** Step 2 of a commencement or an upgrade: the request is recorded, and with it who raised what. */
import { outranks, stepOf, type CallType, type FlowName } from '@mcptt/contracts';
import { definitionOf, groupOf, profileOf, raisedAt, type Place, type State } from '../state/state.js';
import { stateRaisedBy } from './admission.js';
import type { Draft } from './draft.js';
import { hurryFlows } from './flow.js';
import type { UsableParts } from './optional-parts.js';
import { groupStates, privateEmergency } from './state-kinds.js';
import { enterEmergency, recordAlert } from './user-emergency.js';

export interface Raise extends UsableParts {
  userId: string;
  place: Place;
  /** The other party, in a private call. */
  to?: string;
  requestedType: CallType;
  alert: boolean;
}

function rankAt(state: State, place: Place): CallType {
  if (place.groupId) return groupOf(state, place.groupId).raised?.type ?? 'normal';
  return raisedAt(state, place) ? 'emergency' : 'normal';
}

/** Whether the request starts a state, or adds an initiator to it. */
export function changesState(
  state: State,
  { userId, place, requestedType }: Pick<Raise, 'userId' | 'place' | 'requestedType'>,
): boolean {
  const type = stateRaisedBy(requestedType);
  const rank = rankAt(state, place);
  if (!type) return false;
  return outranks(type, rank) || (type === rank && !raisedAt(state, place)?.initiators.includes(userId));
}

export function recordRequest(draft: Draft, flow: FlowName, raise: Raise): void {
  const { userId, place, to, alert, ...request } = raise;
  const { groupId } = place;
  const type = stateRaisedBy(request.requestedType);
  const raised = raisedAt(draft.state, place);
  const data = { ...stepOf(flow, 'requested'), ...request };

  if (!type || !changesState(draft.state, raise)) {
    draft.emitAt(place, 'mcptt.call.requested.v1', { ...data, episodeId: raised?.episodeId });
  } else {
    const { episode } = groupId ? groupStates[type] : privateEmergency;
    if (raised && rankAt(draft.state, place) === type) {
      // Rule 8: a second user raising the same state joins its initiators. The timer is not restarted.
      draft.emitAt(place, `mcptt.${episode}.initiator-added.v1`, {
        ...data,
        episodeId: raised.episodeId,
        userId,
      });
    } else {
      hurryFlows(draft, place);
      // Rule 7: an emergency ends a peril; it does not suspend it (TS 24.379 6.3.3.1.6).
      if (raised) {
        const end = { cause: 'superseded', authority: 'emergency', reason: null } as const;
        draft.emitAt(place, 'mcptt.imminent-peril.ended.v1', { episodeId: raised.episodeId, userId, ...end });
      }
      // Rules 10 and 13: the deadline is fixed now, and stored with the episode.
      const timeoutMs = groupId
        ? definitionOf(draft.state, groupId)?.[groupStates[type].timeout]
        : profileOf(draft.state, userId)?.privateEmergencyTimeoutMs;
      const start = {
        episodeId: draft.context.newId(),
        userId,
        to,
        expiresAt: timeoutMs ? draft.after(timeoutMs) : undefined,
      };
      draft.emitAt(place, `mcptt.${episode}.started.v1`, { ...data, ...start });
    }
  }

  const { functionalAlias, location } = request;
  const sender = { userId, groupId, to, functionalAlias, location };
  if (alert) recordAlert(draft, { ...sender, warnings: [] });
  if (type === 'emergency') enterEmergency(draft, sender);
}
