/** Messages that a consumer could not handle. They are kept whole, to be tried again once the cause is mended. */
import { keyAfter, pageFrom, storable } from '@mcptt/contracts';
import type { Page, PageQuery, ParkedMessage, Publisher, Retried } from '@mcptt/contracts';
import { describeError, type Sql } from '@mcptt/event-store';
import { z } from 'zod';
import type { Endpoint, Message, Subscription } from './transport.js';

/** The bytes from which an event was decoded. It is parked as it came, so that a retry finds the same row. */
export const originals = new WeakMap<object, Buffer>();

export async function park(
  { database, logger }: Endpoint,
  source: Publisher,
  message: Message,
  error: unknown,
): Promise<void> {
  const bytes = Buffer.isBuffer(message)
    ? message
    : (originals.get(message) ?? Buffer.from(JSON.stringify(message)));
  const root = error instanceof Error && error.cause ? error.cause : error;
  const cause = storable(
    (root instanceof z.ZodError ? z.prettifyError(root) : describeError(root)).slice(0, 1_000),
  );
  await database.query(
    `INSERT INTO parked (digest, source, message, error) VALUES (sha256($2), $1, $2, $3)
     ON CONFLICT (digest) DO UPDATE SET error = $3, attempts = parked.attempts + 1`,
    [source, bytes, cause],
  );
  const flowId = Buffer.isBuffer(message) ? undefined : message.correlationid;
  logger.error({ source, flowId, cause }, 'a message could not be handled and was parked');
}

export async function countParked(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ count: number }>('SELECT count(*)::int AS count FROM parked');
  return row?.count ?? 0;
}

async function selectParked(sql: Sql, condition: string, values: unknown[]): Promise<ParkedMessage[]> {
  const rows = await sql.query<{ id: string; source: string; error: string; at: Date; start: Buffer }>(
    `SELECT encode(digest, 'hex') AS id, source, error, parked_at AS at, substr(message, 1, 500) AS start
     FROM parked WHERE ${condition}`,
    values,
  );
  return rows.map(({ at, start, ...row }) => ({
    ...row,
    parkedAt: at.toISOString(),
    excerpt: start.toString(),
  }));
}

export async function listParked(sql: Sql, page: PageQuery): Promise<Page<ParkedMessage>> {
  const values = [Buffer.from(keyAfter(page), 'hex'), page.limit + 1];
  const messages = await selectParked(sql, 'digest > $1 ORDER BY digest LIMIT $2', values);
  return pageFrom(messages, page.limit, (message) => message.id);
}

export async function findParked(sql: Sql, id: string): Promise<ParkedMessage | undefined> {
  return (await selectParked(sql, `encode(digest, 'hex') = $1`, [id]))[0];
}

/** Oldest first. One that fails again is parked again, which counts an attempt and so keeps its row. */
export async function retryParked(sql: Sql, subscriptions: Subscription[]): Promise<Retried> {
  const parked = await sql.query<{ digest: Buffer }>(
    'SELECT digest FROM parked ORDER BY parked_at LIMIT 10000',
  );
  let handled = 0;
  for (const { digest } of parked) {
    const [row] = await sql.query<{ source: Publisher; message: Buffer; attempts: number }>(
      'SELECT source, message, attempts FROM parked WHERE digest = $1',
      [digest],
    );
    const subscription = row && subscriptions.find(({ from }) => from.includes(row.source));
    if (!subscription) continue;
    await subscription.receive(row.source, [row.message]);
    const removed = await sql.query('DELETE FROM parked WHERE digest = $1 AND attempts = $2 RETURNING 1', [
      digest,
      row.attempts,
    ]);
    handled += removed.length;
  }
  return { handled, stillParked: await countParked(sql) };
}

/** Whether there was such a message. */
export async function discardParked(sql: Sql, id: string): Promise<boolean> {
  return (
    (await sql.query(`DELETE FROM parked WHERE encode(digest, 'hex') = $1 RETURNING 1`, [id])).length > 0
  );
}
