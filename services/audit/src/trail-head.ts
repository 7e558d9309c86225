import type { Sql } from '@mcptt/event-store';

export interface Head {
  position: number;
  hash: string;
}

/** Where the chain ends. Its row is also the lock under which copies take turns to extend it. */
export async function readHead(sql: Sql, lock: '' | 'FOR UPDATE' = ''): Promise<Head | undefined> {
  const [row] = await sql.query<{ position: string; hash: string }>(
    `SELECT position, hash FROM trail_head ${lock}`,
  );
  return row && { position: Number(row.position), hash: row.hash };
}
