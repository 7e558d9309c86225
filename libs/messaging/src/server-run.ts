/**
 * A consumer's note of how far it has got is written after the effects that it vouches for. A failover between the
 * two could lose the effects and keep the note. So a note is stored only by the run of the server that had them.
 */
import type { Sql } from '@mcptt/event-store';

/** SQL for what tells one run of a database server from every other. */
export const serverRun = 'extract(epoch FROM pg_postmaster_start_time())::text';

export async function readServerRun(sql: Sql): Promise<string> {
  const [row] = await sql.query<{ run: string }>(`SELECT ${serverRun} AS run`);
  return row?.run ?? '';
}
