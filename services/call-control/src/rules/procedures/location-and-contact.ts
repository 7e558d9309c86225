/** Putting on record where a user with an open state is, and whether they can be reached (rules 21 and 22). */
import { isDeepStrictEqual } from 'node:util';
import { newerFix } from '@mcptt/contracts';
import type { Draft } from '../draft.js';

/** Of each user, a position and a change of contact are recorded at most this often. */
const leastGapMs = 1_000;
/** Every position goes to a whole group, so the more users there are in trouble, the less often each is heard of. */
const positionsPerSecond = 20;
/** When a front dies with many of them, the news goes out in turns that an emergency can come between. */
const mostAtOnce = 50;

/** What is held back for the rate is still in memory, and is recorded by a later turn. */
export function recordWhereabouts(draft: Draft, userIds: Iterable<string>): void {
  const { context, origin } = draft;
  const hasPassed = (ms: number, since?: string): boolean =>
    !since || Math.abs(Date.parse(origin.time) - Date.parse(since)) >= ms;
  const positionGapMs = Math.max(leastGapMs, (1000 * draft.state.watched.size) / positionsPerSecond);

  for (const userId of userIds) {
    const watched = draft.state.watched.get(userId);
    if (!watched || draft.facts.length >= mostAtOnce) continue;
    // They share the id of their user's latest open episode as their flow, so that they can be read together.
    const correlationid = watched.episodeIds.at(-1) ?? origin.correlationid;

    const online = context.isInContact(userId) ?? watched.online;
    if (online !== watched.online && hasPassed(leastGapMs, watched.contactAt))
      draft.within({ correlationid }, () =>
        draft.emit('mcptt.user.contact-changed.v1', userId, { userId, online }),
      );

    const location = newerFix(watched.fix, context.lastFix(userId), origin.time);
    if (location && !isDeepStrictEqual(location, watched.fix) && hasPassed(positionGapMs, watched.locatedAt))
      draft.within({ correlationid, actor: userId }, () =>
        draft.emit('mcptt.user.located.v1', userId, { userId, location }),
      );
  }
}
