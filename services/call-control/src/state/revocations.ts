import type { FactOfType } from './facts.js';
import type { State } from './state.js';

export function isDeleted(state: State, userId: string): boolean {
  const profile = state.profiles.get(userId);
  return profile?.entry === null && !profile.neverMade;
}

export function revokedUntil(state: State, userId: string): number {
  return state.revocations.get(userId)?.until ?? -1;
}

export function revoke(state: State, userId: string, time: string): State {
  const until = Math.max(revokedUntil(state, userId), Date.parse(time));
  const revocation = isDeleted(state, userId)
    ? ({ userId, until, deleted: true } as const)
    : { userId, until };
  return { ...state, revocations: state.revocations.set(userId, revocation) };
}

/** A deletion revokes. So does the creation after it: a provider goes on issuing tokens to whoever had the id. */
export function defineUser(
  state: State,
  { data, time }: FactOfType<'mcptt.directory.user-applied.v1'>,
): State {
  const { userId, revision, user, changedAt, neverMade } = data;
  const next = { ...state, profiles: state.profiles.set(userId, { revision, entry: user, neverMade }) };
  if (!user) return neverMade ? next : revoke(next, userId, changedAt ?? time);
  // Release 0.1.0 did not store when the user was made again, and a guess could end the new user's tokens.
  return isDeleted(state, userId) ? revoke(next, userId, changedAt ?? new Date(0).toISOString()) : next;
}
