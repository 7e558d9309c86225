/** Users with an open state. Their position and contact are on record for as long as it lasts (rules 21 and 22). */
import { newerFix, type Fix } from '@mcptt/contracts';
import { including, without } from './lists.js';
import type { Episode, Watched } from './shapes.js';
import { alertsOf, groupOf, privateCallsOf, userOf, type State } from './state.js';

/** Where a user's open states are shown: on these groups, and to these other parties. */
export function openStatesOf(state: State, userId: string): { groupIds: Set<string>; parties: Set<string> } {
  const { memberOf, emergency } = userOf(state, userId);
  const hasRaised = (raised: Episode | null): boolean =>
    raised !== null && Object.hasOwn(raised.aliases, userId);
  const own = [...(emergency ? [emergency] : []), ...alertsOf(state, userId)];
  const calls = privateCallsOf(state, userId).filter((call) => hasRaised(call.raised));
  return {
    groupIds: new Set([
      ...memberOf.filter((groupId) => hasRaised(groupOf(state, groupId).raised)),
      ...own.flatMap(({ groupId }) => groupId ?? []),
    ]),
    parties: new Set([...calls.flatMap((call) => [...call.members]), ...own.flatMap(({ to }) => to ?? [])]),
  };
}

export function fixOn(state: State, userId: string): Fix | undefined {
  return state.watched.get(userId)?.fix;
}

/** From their raise until `episodeId` has ended, or they have withdrawn from it. */
export function watch(
  state: State,
  userId: string,
  episodeId: string,
  { time, fix, inContact = false }: { time: string; fix?: Fix; inContact?: boolean },
): State {
  const known: Watched = state.watched.get(userId) ?? { episodeIds: [], online: false };
  const episodeIds = including(known.episodeIds, episodeId);
  // Once a loss of contact has been told, only an event of its own takes it back.
  const online = known.contactAt ? known.online : known.online || inContact;
  const watched = { ...known, episodeIds, online, fix: newerFix(known.fix, fix, time) };
  return { ...state, watched: state.watched.set(userId, watched) };
}

export function unwatch(state: State, userIds: string[], episodeId: string): State {
  const watched = userIds.reduce((table, userId) => {
    const known = table.get(userId);
    const episodeIds = without(known?.episodeIds ?? [], episodeId);
    return known && episodeIds.length > 0
      ? table.set(userId, { ...known, episodeIds })
      : table.delete(userId);
  }, state.watched);
  return { ...state, watched };
}

export function updateWatched(state: State, userId: string, patch: Partial<Watched>): State {
  const known = state.watched.get(userId);
  return known ? { ...state, watched: state.watched.set(userId, { ...known, ...patch }) } : state;
}
