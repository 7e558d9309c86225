/**
 * The SQL of an append-only log. Positions come from one counter row, moved by the statement that inserts
 * the events. So they follow commit order and have no gaps, and `position > last` never skips an event.
 */
import type { CloudEvent, Mark, Publisher } from '@mcptt/contracts';
import { schemaOf, sqlState, type Sql } from './database.js';

/** Proof that a request or a message was handled, committed together with its effect. */
export interface Receipt {
  key: string;
  fingerprint: string;
  answer: unknown;
  /** Null: kept for good. */
  expiresAt: string | null;
}

export const eventsPerRead = 500;

/** The log no longer has an event that was read from it: its database has gone back in time. */
export class HistoryChanged extends Error {
  constructor(publisher: Publisher, { position }: Mark) {
    super(`event ${position} of ${publisher} is not the one that was read before`);
  }
}

/** SQL: whether a row's event has this id. We write the id near the start, which saves parsing a large event. */
function hasId(id: string): string {
  return `CASE WHEN strpos(left(event::text, 80), ${id}) > 0 THEN true ELSE event ->> 'id' = ${id} END`;
}

/** SQL: whether a log has the mark that these two parameters give. */
export function hasMark(position: string, eventId: string, table = 'events'): string {
  return `(${position}::bigint = 0 OR EXISTS (SELECT FROM ${table} e WHERE e.position = ${position} AND ${hasId(eventId)}))`;
}

/** Some of the events after a position, in whichever history the log now has. */
export async function readLog(sql: Sql, publisher: Publisher, after: number): Promise<CloudEvent[]> {
  const rows = await sql.query<{ event: CloudEvent }>(
    `SELECT event FROM ${schemaOf(publisher)}.events WHERE position > $1 ORDER BY position LIMIT ${eventsPerRead}`,
    [after],
    `read ${publisher}`,
  );
  return rows.map((row) => row.event);
}

/** Some of the events that follow a mark. The same statement proves that the log still has it. */
export async function readAfter(sql: Sql, publisher: Publisher, mark: Mark): Promise<CloudEvent[]> {
  const table = `${schemaOf(publisher)}.events`;
  const rows = await sql.query<{ event: CloudEvent | null }>(
    `SELECT event FROM (SELECT WHERE ${hasMark('$1', '$2', table)}) AS proof
     LEFT JOIN (SELECT position, event FROM ${table} WHERE position > $1 ORDER BY position LIMIT ${eventsPerRead}) AS later ON true
     ORDER BY position`,
    [mark.position, mark.eventId],
    `read on in ${publisher}`,
  );
  if (rows.length === 0) throw new HistoryChanged(publisher, mark);
  return rows.flatMap((row) => row.event ?? []);
}

/** The ids of those of these events that the log does not have. */
export async function findAbsent(sql: Sql, publisher: Publisher, marks: Mark[]): Promise<string[]> {
  const rows = await sql.query<{ id: string }>(
    `SELECT id FROM unnest($1::bigint[], $2::text[]) AS mark (at, id)
     WHERE NOT ${hasMark('mark.at', 'mark.id', `${schemaOf(publisher)}.events`)}`,
    [marks.map((mark) => mark.position), marks.map((mark) => mark.eventId)],
  );
  return rows.map((row) => row.id);
}

export async function readMark(sql: Sql, publisher: Publisher, position: number): Promise<Mark> {
  const [row] = await sql.query<{ id: string }>(
    `SELECT event ->> 'id' AS id FROM ${schemaOf(publisher)}.events WHERE position = $1`,
    [position],
  );
  return { position, eventId: row?.id };
}

export async function readHead(sql: Sql, lock: '' | 'FOR UPDATE' = ''): Promise<number> {
  const [head] = await sql.query<{ position: string }>(
    `SELECT position FROM log_head ${lock}`,
    [],
    `head ${lock}`,
  );
  if (!head) throw new Error('log_head has no row');
  return Number(head.position);
}

/** Whether the log has this event, and none after it. */
export async function endsAt(sql: Sql, { position, eventId }: Mark): Promise<boolean> {
  const text = `SELECT FROM log_head WHERE position = $1 AND ${hasMark('$1', '$2')}`;
  return (await sql.query(text, [position, eventId], 'ends at')).length === 1;
}

const appendStatement = `
  WITH moved AS (
    UPDATE log_head SET position = position + cardinality($2::text[])
    WHERE position = $1 AND ${hasMark('$1', '$8')} RETURNING 1
  ), appended AS (
    INSERT INTO events (position, type, event)
    SELECT $1 + n, type, event
    FROM moved, ROWS FROM (unnest($2::text[]), json_array_elements($3)) WITH ORDINALITY AS e (type, event, n)
  ), received AS (
    INSERT INTO receipts (key, fingerprint, answer, expires_at)
    SELECT r.* FROM moved,
      ROWS FROM (unnest($4::text[]), unnest($5::text[]), json_array_elements($6), unnest($7::timestamptz[])) AS r
  )
  SELECT FROM moved`;

/**
 * Appends events and receipts, all or nothing, if the log still ends at `expected` and no receipt exists yet.
 * It is one statement, so no lock is held while this process thinks, or hangs.
 */
export async function append(
  sql: Sql,
  expected: Mark,
  events: CloudEvent[],
  receipts: Receipt[],
): Promise<boolean> {
  const values = [
    expected.position,
    events.map((event) => event.type),
    JSON.stringify(events),
    receipts.map((receipt) => receipt.key),
    receipts.map((receipt) => receipt.fingerprint),
    JSON.stringify(receipts.map((receipt) => receipt.answer)),
    receipts.map((receipt) => receipt.expiresAt),
    expected.eventId,
  ];
  try {
    return (await sql.query(appendStatement, values, 'append')).length === 1;
  } catch (error) {
    if (sqlState(error) === '23505') return false;
    throw error;
  }
}

/** The receipts that exist for these keys. Lapsed ones are removed, so that their keys can be used again. */
export async function readReceipts(sql: Sql, keys: string[]): Promise<Map<string, Receipt>> {
  if (keys.length === 0) return new Map();
  const rows = await sql.query<Receipt>(
    `WITH lapsed AS (DELETE FROM receipts WHERE key = ANY($1) AND expires_at <= now())
     SELECT key, fingerprint, answer FROM receipts WHERE key = ANY($1) AND (expires_at > now()) IS NOT FALSE`,
    [keys],
  );
  return new Map(rows.map((row) => [row.key, row]));
}

/** Removes some lapsed receipts, and tells whether there may be more. */
export async function pruneReceipts(sql: Sql): Promise<boolean> {
  const batch = 5_000;
  const rows = await sql.query(
    `DELETE FROM receipts
     WHERE key IN (SELECT key FROM receipts WHERE expires_at <= now() LIMIT $1 FOR UPDATE SKIP LOCKED) RETURNING 1`,
    [batch],
  );
  return rows.length === batch;
}
