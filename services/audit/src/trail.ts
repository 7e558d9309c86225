import type { CloudEvent } from '@mcptt/contracts';
import type { Database, Sql } from '@mcptt/event-store';
import { extendCoverage } from './coverage.js';
import { refreshEpisodes } from './episodes.js';
import { episodesAheadOf } from './names.js';
import { linkHash, searchColumnsOf } from './rules/chain.js';
import { readHead } from './trail-head.js';

/** Chains the events that the trail lacks, and updates their episodes, in one transaction. */
export function record(database: Database, events: CloudEvent[]): Promise<void> {
  return database.transaction(async (sql) => {
    const head = await readHead(sql, 'FOR UPDATE');
    if (!head) throw new Error('trail_head has no row');
    let { position, hash } = head;

    const fresh = await unseen(sql, events);
    if (fresh.length === 0) return;
    const texts = fresh.map((event) => JSON.stringify(event));
    const rows = fresh.map((event, index) => ({
      hash: (hash = linkHash(hash, ++position, texts[index] ?? '')),
      ...searchColumnsOf(event),
    }));

    // JSON has no line feeds, so the events go as lines, and need not be escaped and parsed again.
    await sql.query(
      `WITH moved AS (UPDATE trail_head SET position = $2, hash = $3)
       INSERT INTO trail (position, event, hash, event_id, source, source_position, type, time, flow_id, group_id, episode_id, user_ids)
       SELECT $1::bigint + n, event, hash, "eventId", source, "sourcePosition", type, time, "flowId", "groupId", "episodeId", "userIds"
       FROM ROWS FROM (string_to_table($4, chr(10)), json_to_recordset($5) AS (
         hash text, "eventId" uuid, source text, "sourcePosition" bigint, type text, time timestamptz,
         "flowId" text, "groupId" text, "episodeId" text, "userIds" text[])
       ) WITH ORDINALITY AS r (event, hash, "eventId", source, "sourcePosition", type, time, "flowId", "groupId", "episodeId", "userIds", n)`,
      [head.position, position, hash, texts.join('\n'), JSON.stringify(rows)],
      'chain',
    );
    await extendCoverage(sql, head.position, position);
    const episodeIds = [
      ...rows.flatMap((row) => row.episodeId ?? []),
      ...(await episodesAheadOf(sql, fresh)),
    ];
    await refreshEpisodes(sql, [...new Set(episodeIds)]);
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
