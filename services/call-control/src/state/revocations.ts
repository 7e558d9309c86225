import type { FactOfType } from './facts.js';
import type { State } from './state.js';

export function isDeleted(state: State, userId: string): boolean {
  return state.profiles.get(userId)?.entry === null;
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
  const { userId, revision, user, changedAt = time } = data;
  const next = { ...state, profiles: state.profiles.set(userId, { revision, entry: user }) };
  return !user || isDeleted(state, userId) ? revoke(next, userId, changedAt) : next;
}
