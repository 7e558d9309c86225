/** Joining a running call by one's own request (TS 24.379 10.1.1.4.5). */
import { accept, stepOf, type Outcome } from '@mcptt/contracts';
import type { Draft } from '../draft.js';
import { refusalFor } from '../steps/call-limits.js';
import { callHasEnded, checkEntitled } from '../steps/checks.js';
import { admit, obstacleToJoining } from '../steps/joining.js';

export function joinCall(draft: Draft, userId: string, callId: string): Outcome<null> {
  const call = draft.state.calls.get(callId);
  if (!call) return callHasEnded(callId);
  const refusal = checkEntitled(draft.state, call, userId);
  if (refusal) return refusal;
  const obstacle = obstacleToJoining(draft.state, call, userId);
  if (obstacle) return refusalFor(obstacle, userId);

  const flow = call.kind === 'group' ? 'group-call-join' : undefined;
  const request = { ...stepOf(flow, 'requested'), requestedType: 'normal' as const, warnings: [] };
  draft.emitIn(call, 'mcptt.call.requested.v1', request);
  admit(draft, call, userId, stepOf(flow, 'changed'));
  return accept(null);
}
