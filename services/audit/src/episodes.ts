/** The episodes read model. A row is always computed whole from the trail, never patched. */
import { isDeepStrictEqual } from 'node:util';
import { positionOf, type CloudEvent, type Rebuilt } from '@mcptt/contracts';
import type { Database, ReadModel, Sql } from '@mcptt/event-store';
import { readNames } from './names.js';
import { episodeOf, surviving } from './rules/episode.js';
import { mentionsOf, withNames } from './rules/names.js';
import type { EpisodeRow } from './schema.js';
import { readHead } from './trail-head.js';

const episodesPerPage = 200;

async function computeEpisodes(sql: Sql, ids: string[]): Promise<EpisodeRow[]> {
  // A subquery for each id: with `= ANY`, statistics that lag behind a busy trail lead to a scan of all of it.
  const stored = await sql.query<{ list: string | null }>(
    `SELECT (SELECT string_agg(event, ',') FROM trail WHERE episode_id = id) AS list FROM unnest($1::text[]) AS id`,
    [ids],
  );
  const found = stored.flatMap(({ list }) => {
    const events = surviving(JSON.parse(`[${list ?? ''}]`) as CloudEvent[]);
    const episode = episodeOf(events);
    return episode ? { episode, events, mentions: mentionsOf(episode, events) } : [];
  });
  const names = await readNames(
    sql,
    found.flatMap(({ mentions }) => mentions),
  );
  return found.map(({ episode, events, mentions }) => {
    const { id, kind, groupId, initiators, to, endedBy } = episode;
    return {
      id,
      kind,
      groupId,
      userIds: [...new Set(initiators.concat(to ?? [], endedBy ?? []))],
      initiatedAt: new Date(episode.initiatedAt),
      sourcePosition: String(events.reduce((first, event) => Math.min(first, positionOf(event)), Infinity)),
      open: episode.endedAt === null,
      episode: withNames(episode, mentions, names),
    };
  });
}

export async function refreshEpisodes(sql: Sql, ids: string[]): Promise<void> {
  for (let start = 0; start < ids.length; start += episodesPerPage) {
    const page = ids.slice(start, start + episodesPerPage);
    const rows = await computeEpisodes(sql, page);
    // An episode goes if its start was undone.
    if (rows.length < page.length)
      await sql.query('DELETE FROM episodes WHERE id = ANY($1) AND id <> ALL($2)', [
        page,
        rows.map(({ id }) => id),
      ]);
    await sql.query(
      `INSERT INTO episodes (id, kind, group_id, user_ids, initiated_at, source_position, open, episode)
     SELECT * FROM json_to_recordset($1) AS r (id text, kind text, "groupId" text, "userIds" text[],
       "initiatedAt" timestamptz, "sourcePosition" bigint, open boolean, episode json)
     ON CONFLICT (id) DO UPDATE SET user_ids = excluded.user_ids, source_position = excluded.source_position,
       initiated_at = excluded.initiated_at, open = excluded.open, episode = excluded.episode`,
      [JSON.stringify(rows)],
    );
  }
}

/** Every episode id that the trail or the read model knows, a page at a time. */
export async function* episodeIds(sql: Sql): AsyncIterable<string[]> {
  for (let after = ''; ;) {
    const rows = await sql.query<{ id: string }>(
      `(SELECT DISTINCT episode_id AS id FROM trail WHERE episode_id > $1 ORDER BY 1 LIMIT $2)
       UNION (SELECT id FROM episodes WHERE id > $1 ORDER BY 1 LIMIT $2) ORDER BY 1 LIMIT $2`,
      [after, episodesPerPage],
    );
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map((row) => row.id);
    after = last.id;
  }
}

/** Those of these episodes whose row is not what the trail says. */
export async function wrongEpisodes(sql: Sql, ids: string[]): Promise<string[]> {
  const computed = await computeEpisodes(sql, ids);
  const stored = await sql.query<EpisodeRow>(
    `SELECT id, kind, group_id AS "groupId", user_ids AS "userIds", initiated_at AS "initiatedAt",
       source_position AS "sourcePosition", open, episode FROM episodes WHERE id = ANY($1)`,
    [ids],
  );
  const rowOf = (rows: EpisodeRow[], id: string): object => ({ ...rows.find((row) => row.id === id) });
  return ids.filter((id) => !isDeepStrictEqual(rowOf(computed, id), rowOf(stored, id)));
}

/** Computes every episode anew, a page at a time, while the trail goes on growing. */
export async function mendEpisodes(database: Database): Promise<Rebuilt> {
  let corrected = 0;
  for await (const ids of episodeIds(database)) {
    await database.transaction(async (sql) => {
      await readHead(sql, 'FOR UPDATE');
      const wrong = await wrongEpisodes(sql, ids);
      await sql.query('DELETE FROM episodes WHERE id = ANY($1)', [wrong]);
      await refreshEpisodes(sql, wrong);
      corrected += wrong.length;
    });
  }
  const [row] = await database.query<{ entries: number }>('SELECT count(*)::int AS entries FROM episodes');
  return { entries: row?.entries ?? 0, corrected };
}

export const episodesReadModel: ReadModel = {
  name: 'episodes',
  version: 3,
  async rebuild(sql) {
    await readHead(sql, 'FOR UPDATE');
    await sql.query('DELETE FROM episodes');
    for await (const ids of episodeIds(sql)) await refreshEpisodes(sql, ids);
  },
};
