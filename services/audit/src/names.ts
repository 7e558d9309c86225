/** Finds past names in the trail itself, so that the chain vouches for them. Each query matches an index of `namesMigration`. */
import { positionOf, type CloudEvent } from '@mcptt/contracts';
import type { Sql } from '@mcptt/event-store';
import { namingTypes, type Mention } from './rules/names.js';

const isAbout = {
  user: `type = '${namingTypes.user}' AND (event::json #>> '{data,userId}') = m.id`,
  group: `type = '${namingTypes.group}' AND group_id = m.id`,
};

/**
 * The trail's position of the entry that was in force. A device's time from before there was any shows a wrong
 * clock, and then the one at the upload counts.
 */
function inForce(kind: keyof typeof isAbout): string {
  const latest = (condition: string): string =>
    `(SELECT position FROM trail WHERE ${isAbout[kind]} AND source_position < m.before ${condition}
      ORDER BY source_position DESC LIMIT 1)`;
  return `coalesce(${latest('AND (time <= m.at) IS NOT FALSE')}, ${latest('')})`;
}

/** The names of those that had one. Each entry is parsed once, since a group's may list 10,000 members. */
export async function readNames(sql: Sql, mentions: Mention[]): Promise<Map<Mention, string>> {
  if (mentions.length === 0) return new Map();
  const rows = await sql.query<{ indexes: number[]; name: string | null }>(
    `SELECT array_agg(n::int - 1) AS indexes, (
       SELECT event::json #>> ARRAY['data', CASE type WHEN '${namingTypes.user}' THEN 'user' ELSE 'group' END, 'displayName']
       FROM trail WHERE position = entry) AS name
     FROM (
       SELECT n, CASE role WHEN 'group' THEN ${inForce('group')} ELSE ${inForce('user')} END AS entry
       FROM ROWS FROM (json_to_recordset($1) AS (role text, id text, before bigint, at timestamptz))
         WITH ORDINALITY AS m (role, id, before, at, n)
     ) AS found GROUP BY entry`,
    [JSON.stringify(mentions)],
  );
  const names = new Map<Mention, string>();
  for (const { indexes, name } of rows) {
    if (name !== null)
      for (const mention of indexes.flatMap((index) => mentions[index] ?? [])) names.set(mention, name);
  }
  return names;
}

/** The episodes that overtook a directory change among these events, and so may have been given an older name. */
export async function episodesAheadOf(sql: Sql, events: CloudEvent[]): Promise<string[]> {
  const namings = events.filter(({ type }) => type === namingTypes.user || type === namingTypes.group);
  if (namings.length === 0) return [];
  // The OFFSET makes it start from the few later events, not from all that a user or group has ever had.
  const rows = await sql.query<{ id: string }>(
    `SELECT DISTINCT episode_id AS id FROM (
       SELECT episode_id, user_ids, group_id FROM trail WHERE episode_id IS NOT NULL AND source_position > $1 OFFSET 0
     ) AS later WHERE user_ids && $2 OR group_id = ANY($2)`,
    [Math.min(...namings.map(positionOf)), namings.map(({ subject }) => subject)],
  );
  return rows.map((row) => row.id);
}
