/** Rule 29. It ends what a subject signed in with, and none of their states, calls or affiliations. */
import { accept, refuse, type Outcome, type Revocation } from '@mcptt/contracts';
import type { Draft } from '../draft.js';

/** Every front holds them all. The directory's own users are revoked even beyond this. */
const mostRevocations = 100_000;

/** Stated again with the same `until`, it ends nothing more. */
export function revokeUser(draft: Draft, userId: string, until: number): Outcome<Revocation> {
  const { revocations, profiles } = draft.state;
  if (revocations.size >= mostRevocations && !revocations.has(userId) && !profiles.has(userId)) {
    return refuse(
      'conflict',
      `${mostRevocations} subjects are revoked already, so only a user can be: create ${userId} first.`,
    );
  }
  draft.emit('mcptt.user.revoked.v1', userId, { userId, until: new Date(until).toISOString() });
  return accept(draft.state.revocations.get(userId) ?? { userId, until });
}
