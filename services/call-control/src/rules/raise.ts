/** Step 2 of a commencement or an upgrade: the request is recorded, and with it who raised what. */
import {
  outranks,
  stepOf,
  type CallType,
  type FlowName,
  type Location,
  type Warning,
} from '@mcptt/contracts';
import { groupOf, userOf, type State } from '../state/state.js';
import { stateRaisedBy } from './admission.js';
import type { Draft } from './draft.js';
import { hurryFlows } from './flow.js';
import { groupStates } from './group-states.js';

export interface Raise {
  userId: string;
  groupId: string;
  requestedType: CallType;
  location?: Location;
  warnings: Warning[];
}

/** Whether the request starts a state on the group, or adds an initiator to it. */
export function changesGroupState(state: State, { userId, groupId, requestedType }: Raise): boolean {
  const type = stateRaisedBy(requestedType);
  const { raised } = groupOf(state, groupId);
  if (!type || !raised) return type !== undefined;
  return outranks(type, raised.type) || (type === raised.type && !raised.initiators.includes(userId));
}

export function recordRequest(draft: Draft, flow: FlowName, raise: Raise): void {
  const { userId, groupId, ...request } = raise;
  const type = stateRaisedBy(request.requestedType);
  const { raised } = groupOf(draft.state, groupId);
  const data = { ...stepOf(flow, 'requested'), groupId, ...request };

  if (!type || !changesGroupState(draft.state, raise)) {
    draft.emit('mcptt.call.requested.v1', groupId, { ...data, episodeId: raised?.episodeId });
  } else if (raised?.type === type) {
    // Rule 8: a second user raising the same state joins its initiators.
    const added = `mcptt.${groupStates[type].episode}.initiator-added.v1` as const;
    draft.emit(added, groupId, { ...data, episodeId: raised.episodeId, userId });
  } else {
    hurryFlows(draft, groupId);
    // Rule 7: an emergency ends a peril; it does not suspend it (TS 24.379 6.3.3.1.6).
    if (raised) {
      const end = { cause: 'superseded', authority: 'emergency', reason: null } as const;
      draft.emit('mcptt.imminent-peril.ended.v1', groupId, {
        groupId,
        episodeId: raised.episodeId,
        userId,
        ...end,
      });
    }
    const started = `mcptt.${groupStates[type].episode}.started.v1` as const;
    draft.emit(started, groupId, { ...data, episodeId: draft.context.newId(), userId });
  }

  // Rule 11: an emergency call puts its caller in emergency too (10.6.2.6.1.1 step 1).
  if (type === 'emergency' && !userOf(draft.state, userId).emergency) {
    draft.emit('mcptt.user-emergency.started.v1', userId, {
      groupId,
      episodeId: draft.context.newId(),
      userId,
    });
  }
}
