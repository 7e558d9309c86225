import type { Chunk, TrailExportQuery } from '@mcptt/contracts';
import type { Sql } from '@mcptt/event-store';
import { csvHeader, csvLine, jsonLine, type Link } from './rules/evidence.js';
import { filterSql, filterValues } from './search.js';
import { readHead } from './trail-head.js';

const linksPerPage = 500;
const bytesPerPage = 1024 * 1024;
/** Bounds the work of one statement when a filter matches little. */
const scannedPerPage = 20_000;

/** The trail as it stood when asked, in the chain's order. A page is read only when the last has been taken. */
export async function* exportTrail(
  sql: Sql,
  query: TrailExportQuery,
  signal: AbortSignal,
): AsyncIterable<Chunk> {
  const last = (await readHead(sql))?.position ?? 0;
  const csv = query.format === 'csv';
  yield { text: csv ? csvHeader : '' };

  for (let after = 0; after < last;) {
    signal.throwIfAborted();
    const upTo = Math.min(last, after + scannedPerPage);
    const links = await sql.query<Link>(
      `SELECT position::float8, hash, event FROM (
         SELECT position, hash, event, sum(octet_length(event)) OVER (ORDER BY position) - octet_length(event) AS before
         FROM trail WHERE ${filterSql} AND position > $6 AND position <= $7 ORDER BY position LIMIT ${linksPerPage}
       ) AS page WHERE before < ${bytesPerPage} ORDER BY page.position`,
      [...filterValues(query), after, upTo],
    );
    after = links.at(-1)?.position ?? upTo;
    if (links.length > 0) yield { text: links.map(csv ? csvLine : jsonLine).join('') };
  }
}
