/** How a member comes into a running call, or is kept out of it. */
import type { Obstacle, Step } from '@mcptt/contracts';
import type { LiveCall } from '../../state/shapes.js';
import { callOn, placeOf, type State } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { proceedIfAnswered } from './awaiting-answers.js';
import { lacksBearers, preempt } from './bearer-capacity.js';
import { drawOut, obstacleTo } from './call-limits.js';
import { requestBearers } from './flow.js';

export function obstacleToJoining(state: State, call: LiveCall, userId: string): Obstacle | undefined {
  // A private call has held its callee's place since it began to ring.
  if (call.kind === 'private' || call.participants.has(userId)) return undefined;
  const full = !call.members.has(userId) && lacksBearers(state, call.type, 1, [userId]);
  return obstacleTo(state, call, userId) ?? (full ? 'no-resources' : undefined);
}

/** Makes the user a participant, with a bearer at the call's priority. */
export function admit(draft: Draft, call: LiveCall, userId: string, step: Step = {}): void {
  if (call.participants.has(userId)) return;
  draft.emitIn(call, 'mcptt.call.joined.v1', { ...step, userId });
  makeRoom(draft, call, userId);
  proceedIfAnswered(draft, call.id);
}

/** For one who has just been let into the call, which is given as it was before. */
function makeRoom(draft: Draft, call: LiveCall, userId: string): void {
  drawOut(draft, call, [userId]);
  if (call.members.has(userId)) return;
  preempt(draft, call, 1);
  requestBearers(draft, placeOf(call), { admit: [userId] });
}

/** The member is told why, and gives up the bearer that their invitation held. */
export function turnAway(draft: Draft, call: LiveCall, userId: string, cause: Obstacle): void {
  draft.emitIn(call, 'mcptt.call.not-joined.v1', { userId, cause });
  if (call.members.has(userId)) requestBearers(draft, placeOf(call), { release: [userId] });
}

/** A newly affiliated member is invited into the running call (TS 24.379 10.1.1.4.6). */
export function enterLate(draft: Draft, groupId: string, userId: string): void {
  const call = callOn(draft.state, groupId);
  if (!call) return;
  const obstacle = obstacleToJoining(draft.state, call, userId);
  if (obstacle) return turnAway(draft, call, userId, obstacle);
  draft.emitIn(call, 'mcptt.call.late-entry.v1', { userId });
  makeRoom(draft, call, userId);
}
