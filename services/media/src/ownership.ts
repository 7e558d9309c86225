/** Which copy of the service owns which call. A copy that stops its heartbeat loses them all. */
import { migration, type Sql } from '@mcptt/event-store';

export const ownershipMigration = migration(
  'Ownership1797600000010',
  `CREATE TABLE copies (id uuid PRIMARY KEY, address text NOT NULL, seen_at timestamptz NOT NULL DEFAULT now());
   CREATE TABLE owners (
     call_id text PRIMARY KEY,
     copy_id uuid NOT NULL REFERENCES copies ON DELETE CASCADE,
     term bigserial
   );
   CREATE INDEX owners_copy ON owners (copy_id);`,
);

export const beatMs = 400;
const mostMissedBeats = 6;

export interface Owner {
  callId: string;
  copyId: string;
  address: string;
  term: number;
}

/** Whoever had this address before has gone, or we could not be listening on it. */
export async function register(sql: Sql, id: string, address: string): Promise<void> {
  await sql.query(
    `WITH replaced AS (DELETE FROM copies WHERE address = $2 AND id <> $1)
     INSERT INTO copies (id, address) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
    [id, address],
  );
}

export async function resign(sql: Sql, id: string): Promise<void> {
  await sql.query('DELETE FROM copies WHERE id = $1', [id]);
}

/**
 * This copy's heartbeat, and its watch on the others'. It counts its own beats in which theirs has not changed, and
 * never asks how old one is: a step of the database's clock would keep a dead copy, or give up a live one.
 */
export class Heartbeat {
  private seen = new Map<string, { stamp: string; missed: number }>();

  /** Gives the live copies. If this one is not among them, it has been given up for dead. */
  async beat(sql: Sql, id: string): Promise<Set<string>> {
    // A beat that fails starts every count afresh: the others could not beat during an outage either.
    const before = this.seen;
    this.seen = new Map();
    const rows = await sql.query<{ id: string; stamp: string }>(
      `WITH seen AS (UPDATE copies SET seen_at = now() WHERE id = $1)
       SELECT id, extract(epoch FROM seen_at)::text AS stamp FROM copies`,
      [id],
      'beat',
    );
    for (const { id: other, stamp } of rows) {
      const last = before.get(other);
      const missed = other !== id && last?.stamp === stamp ? last.missed + 1 : 0;
      if (missed < mostMissedBeats || !(await reap(sql, other, stamp)))
        this.seen.set(other, { stamp, missed });
    }
    return new Set(this.seen.keys());
  }
}

/** Unless it has beaten after all. */
async function reap(sql: Sql, id: string, stamp: string): Promise<boolean> {
  const reaped = await sql.query(
    `WITH reaped AS (DELETE FROM copies WHERE id = $1 AND extract(epoch FROM seen_at)::text = $2 RETURNING id)
     SELECT id FROM reaped`,
    [id, stamp],
  );
  return reaped.length > 0;
}

/** Takes those of the calls that have no owner, and gives the owner of each. */
export function claim(sql: Sql, id: string, callIds: string[]): Promise<Owner[]> {
  return sql.query<Owner>(
    `WITH claimed AS (
       INSERT INTO owners (call_id, copy_id) SELECT call_id, $1 FROM unnest($2::text[]) AS call_id ORDER BY 1
       ON CONFLICT (call_id) DO UPDATE SET call_id = excluded.call_id RETURNING *)
     SELECT call_id AS "callId", copy_id AS "copyId", term::float8, address FROM claimed JOIN copies ON id = copy_id`,
    [id, callIds],
    'claim',
  );
}

export async function disown(sql: Sql, callIds: string[]): Promise<void> {
  if (callIds.length > 0) await sql.query('DELETE FROM owners WHERE call_id = ANY($1)', [callIds], 'disown');
}
