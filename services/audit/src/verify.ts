import { isDeepStrictEqual } from 'node:util';
import { CloudEvent, type Verification } from '@mcptt/contracts';
import type { Database, Sql } from '@mcptt/event-store';
import type { Logs } from '@mcptt/runtime';
import { compareWithLogs } from './compare.js';
import { episodeIds, wrongEpisodes } from './episodes.js';
import { genesisHash, linkHash, searchColumnsOf, type SearchColumns } from './rules/chain.js';
import { readHead, type Head } from './trail-head.js';
import { countUndone } from './undone.js';

type Break = NonNullable<Verification['firstBroken']>;
type Link = SearchColumns & { position: number; hash: string; event: string };

const linksPerPage = 500;

/** Checks every link of the chain, that it says what the logs say, and the episodes what it says. Memory use is constant. */
export async function verify(database: Database, logs: Logs): Promise<Verification> {
  const time = Date.now();
  const { head, last } = await inSnapshot(database, async (sql) => ({
    head: await readHead(sql),
    last:
      (await sql.query<{ last: number }>('SELECT coalesce(max(position), 0)::float8 AS last FROM trail'))[0]
        ?.last ?? 0,
  }));
  if (!head)
    return {
      valid: false,
      events: last,
      head: '',
      firstBroken: { reason: "The record of the chain's head is missing." },
    };

  const inChain =
    (await checkChain(database, head)) ??
    (last > head.position
      ? { position: head.position + 1, reason: "There are rows beyond the chain's head." }
      : undefined);
  const compared = inChain ? {} : await compareWithLogs(database, logs, { position: head.position, time });
  const firstBroken = inChain ?? compared.firstBroken ?? (await checkEpisodes(database));
  const undone = await countUndone(database);
  return {
    valid: !firstBroken,
    events: head.position,
    head: head.hash,
    ...compared,
    ...(firstBroken && { firstBroken }),
    ...(undone > 0 && { undone }),
  };
}

function inSnapshot<T>(database: Database, work: (sql: Sql) => Promise<T>): Promise<T> {
  return database.transaction(work, 'ISOLATION LEVEL REPEATABLE READ READ ONLY');
}

async function checkChain(sql: Sql, head: Head): Promise<Break | undefined> {
  const [stray] = await sql.query<{ position: number }>(
    'SELECT position::float8 FROM trail WHERE position < 1 LIMIT 1',
  );
  if (stray) return { position: stray.position, reason: "There is a row before the chain's start." };

  let { position, hash }: Head = { position: 0, hash: genesisHash };
  const missing = (): Break => ({
    position: position + 1,
    reason: `Event ${position + 1} has been removed.`,
  });

  while (position < head.position) {
    const links = await readLinks(sql, position, head.position);
    if (links.length === 0) return missing();
    for (const { position: found, hash: stored, event, ...columns } of links) {
      if (found !== position + 1) return missing();
      hash = linkHash(hash, ++position, event);
      const where = { position, eventId: columns.eventId };
      if (hash !== stored) return { ...where, reason: `Event ${position} does not match its hash.` };
      if (!describes(columns, event))
        return { ...where, reason: `The search columns of event ${position} do not match it.` };
    }
  }
  return hash === head.hash
    ? undefined
    : { position, reason: "The last event's hash is not the chain's head." };
}

function readLinks(sql: Sql, after: number, upTo: number): Promise<Link[]> {
  return sql.query<Link>(
    `SELECT position::float8, hash, event, event_id AS "eventId", source, source_position::float8 AS "sourcePosition",
       type, to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS time, flow_id AS "flowId",
       group_id AS "groupId", episode_id AS "episodeId", user_ids AS "userIds"
     FROM trail WHERE position > $1 AND position <= $2 ORDER BY trail.position LIMIT ${linksPerPage}`,
    [after, upTo],
  );
}

function describes(columns: SearchColumns, text: string): boolean {
  try {
    return isDeepStrictEqual({ ...columns }, searchColumnsOf(CloudEvent.parse(JSON.parse(text))));
  } catch {
    return false;
  }
}

async function checkEpisodes(database: Database): Promise<Break | undefined> {
  for await (const ids of episodeIds(database)) {
    const [episodeId] = await inSnapshot(database, (sql) => wrongEpisodes(sql, ids));
    if (episodeId) return { episodeId, reason: `Episode ${episodeId} is not as the chain records it.` };
  }
  return undefined;
}
