/**
 * The SQL of an append-only log. Positions come from one counter row, moved by the statement that inserts
 * the events. So they follow commit order and have no gaps, and `position > last` never skips an event.
 */
import type { CloudEvent, Publisher } from '@mcptt/contracts';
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

export async function readLog(sql: Sql, publisher: Publisher, after: number): Promise<CloudEvent[]> {
  const rows = await sql.query<{ event: CloudEvent }>(
    `SELECT event FROM ${schemaOf(publisher)}.events WHERE position > $1 ORDER BY position LIMIT ${eventsPerRead}`,
    [after],
    `read ${publisher}`,
  );
  return rows.map((row) => row.event);
}

export async function readEventId(sql: Sql, position: number): Promise<string | undefined> {
  const [row] = await sql.query<{ id: string }>(
    `SELECT event ->> 'id' AS id FROM events WHERE position = $1`,
    [position],
  );
  return row?.id;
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

const appendStatement = `
  WITH moved AS (
    UPDATE log_head SET position = position + cardinality($2::text[]) WHERE position = $1 RETURNING 1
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
  expected: number,
  events: CloudEvent[],
  receipts: Receipt[],
): Promise<boolean> {
  if (events.length + receipts.length === 0) return (await readHead(sql)) === expected;
  const values = [
    expected,
    events.map((event) => event.type),
    JSON.stringify(events),
    receipts.map((receipt) => receipt.key),
    receipts.map((receipt) => receipt.fingerprint),
    JSON.stringify(receipts.map((receipt) => receipt.answer)),
    receipts.map((receipt) => receipt.expiresAt),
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
