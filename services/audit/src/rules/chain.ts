import { createHash } from 'node:crypto';
import { positionOf, type CloudEvent } from '@mcptt/contracts';

export const genesisHash = '0'.repeat(64);

/** The hash covers the event's text exactly as stored, so that it can be checked with no JSON parser. */
export function linkHash(previousHash: string, position: number, eventText: string): string {
  return createHash('sha256').update(`${previousHash}\n${position}\n${eventText}`).digest('hex');
}

/** What an event is searched by. All of it comes from the hashed text, so a changed column shows too. */
export interface SearchColumns {
  eventId: string;
  source: string;
  sourcePosition: number;
  type: string;
  time: string;
  flowId: string;
  groupId: string | null;
  episodeId: string | null;
  userIds: string[];
}

export function searchColumnsOf(event: CloudEvent): SearchColumns {
  const text = (name: string): string | null => {
    const value = event.data[name];
    return typeof value === 'string' ? value : null;
  };
  const several: unknown[] = Array.isArray(event.data.userIds) ? event.data.userIds : [];
  return {
    eventId: event.id.toLowerCase(),
    source: event.source,
    sourcePosition: positionOf(event),
    type: event.type,
    time: event.time,
    flowId: event.correlationid,
    groupId: text('groupId'),
    episodeId: text('episodeId'),
    userIds: [...new Set([event.actor, event.integrator, text('userId'), text('to'), ...several])].filter(
      (id) => typeof id === 'string',
    ),
  };
}
