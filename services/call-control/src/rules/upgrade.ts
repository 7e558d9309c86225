import { refuse, type CallRequest, type Outcome, type Salvaged } from '@mcptt/contracts';
import { callHasEnded } from './checks.js';
import type { Draft } from './draft.js';
import { requestGroupCall, type Admitted } from './group-call.js';
import { upgradePrivateCall } from './private-call.js';

/** R-5.7.2.2.1-003. A group call's upgrade is a priority request on its group, under the same rules. */
export function upgradeCall(
  draft: Draft,
  userId: string,
  callId: string,
  input: Salvaged<CallRequest>,
): Outcome<Admitted> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  if (input.request.type === 'normal') {
    return refuse('invalid-request', 'type: an upgrade is to imminent-peril, emergency or system', 'type');
  }
  if (!call.groupId) return upgradePrivateCall(draft, userId, call, input);
  return requestGroupCall(draft, userId, { ...input, request: { ...input.request, groupId: call.groupId } });
}
