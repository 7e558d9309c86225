/** Events that the trail has, and that their own log has lost. They stay in the chain, beside the record of their undoing. */
import { undoneBy, type CloudEvent } from '@mcptt/contracts';
import type { Sql } from '@mcptt/event-store';

/** Those of the events that no record in the trail names as undone. */
export async function notOnRecord(sql: Sql, events: CloudEvent[]): Promise<CloudEvent[]> {
  if (events.length === 0) return [];
  const records = await sql.query<{ event: string }>(
    `SELECT event FROM trail WHERE type = 'mcptt.event.undone.v1' AND flow_id = ANY($1)`,
    [[...new Set(events.map((event) => event.correlationid))]],
  );
  const named = new Set(records.map(({ event }) => undoneBy(JSON.parse(event) as CloudEvent)));
  return events.filter(({ id }) => !named.has(id));
}

export async function countUndone(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ count: number }>(
    `SELECT count(*)::int FROM trail WHERE type = 'mcptt.event.undone.v1'`,
  );
  return row?.count ?? 0;
}
