/** Ended calls leave the state, which must not grow with history. The log still has them. */
import type { Call } from '@mcptt/contracts';
import { migration, type Sql } from '@mcptt/event-store';
import { z } from 'zod';
import type { FactOfType } from './state/facts.js';
import { endedCallView } from './state/views.js';

export const endedCallsMigration = migration(
  'EndedCalls1797600000010',
  `CREATE INDEX events_ended_calls ON events ((event -> 'data' ->> 'callId')) WHERE type = 'mcptt.call.ended.v1'`,
);

export async function findEndedCall(sql: Sql, callId: string): Promise<Call | undefined> {
  if (!z.uuid().safeParse(callId).success) return undefined;
  const [row] = await sql.query<{ event: FactOfType<'mcptt.call.ended.v1'> }>(
    `SELECT event FROM events WHERE type = 'mcptt.call.ended.v1' AND event -> 'data' ->> 'callId' = $1`,
    [callId],
  );
  return row && endedCallView(row.event.data);
}
