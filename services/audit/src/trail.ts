import type { CloudEvent } from '@mcptt/contracts';
import type { Database, Sql } from '@mcptt/event-store';
import { refreshEpisodes } from './episodes.js';
import { linkHash, searchColumnsOf } from './rules/chain.js';
import { readHead } from './trail-head.js';

/** Chains the events that the trail lacks, and updates their episodes, in one transaction. */
export function record(database: Database, events: CloudEvent[]): Promise<void> {
  return database.transaction(async (sql) => {
    const head = await readHead(sql, 'FOR UPDATE');
    if (!head) throw new Error('trail_head has no row');
    let { position, hash } = head;

    const rows = (await unseen(sql, events)).map((event) => {
      const text = JSON.stringify(event);
      hash = linkHash(hash, ++position, text);
      return { position, hash, event: text, ...searchColumnsOf(event) };
    });
    if (rows.length === 0) return;

    await sql.query(
      `WITH moved AS (UPDATE trail_head SET position = $2, hash = $3)
       INSERT INTO trail (position, hash, event, event_id, source, source_position, type, time,
                          flow_id, group_id, episode_id, user_ids)
       SELECT * FROM json_to_recordset($1) AS r (
         position bigint, hash text, event text, "eventId" uuid, source text, "sourcePosition" bigint, type text,
         time timestamptz, "flowId" text, "groupId" text, "episodeId" text, "userIds" text[])`,
      [JSON.stringify(rows), position, hash],
      'chain',
    );
    await refreshEpisodes(sql, [...new Set(rows.flatMap((row) => row.episodeId ?? []))]);
  });
}

async function unseen(sql: Sql, events: CloudEvent[]): Promise<CloudEvent[]> {
  const byId = new Map(events.map((event) => [event.id, event]));
  const seen = await sql.query<{ id: string }>('SELECT event_id AS id FROM trail WHERE event_id = ANY($1)', [
    [...byId.keys()],
  ]);
  for (const { id } of seen) byId.delete(id);
  return [...byId.values()];
}
