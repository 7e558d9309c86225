/** Which positions of each service's log the trail holds. Over Kafka they come in any order, so the highest says little. */
import { sourceOf, type Publisher } from '@mcptt/contracts';
import type { ReadModel, Sql } from '@mcptt/event-store';
import { readHead } from './trail-head.js';

/** The positions of a log after `after`, up to and including `upTo`. */
export interface Stretch {
  publisher: Publisher;
  after: number;
  upTo: number;
}

const rowsPerPage = 50_000;

/** Takes in the trail's rows after one position and up to another. Doing so twice changes nothing. */
export async function extendCoverage(sql: Sql, after: number, upTo: number): Promise<void> {
  await sql.query(
    `INSERT INTO coverage (source, held)
     SELECT source, range_agg(int8range(source_position, source_position + 1)) FROM trail
     WHERE position > $1 AND position <= $2 GROUP BY source
     ON CONFLICT (source) DO UPDATE SET held = coverage.held + excluded.held`,
    [after, upTo],
  );
}

export async function holdsAll(sql: Sql, stretches: Stretch[]): Promise<boolean> {
  const wanted = stretches
    .filter(({ after, upTo }) => upTo > after)
    .map(({ publisher, after, upTo }) => ({ source: sourceOf(publisher), span: `(${after},${upTo}]` }));
  if (wanted.length === 0) return true;
  const held = await sql.query(
    `SELECT FROM json_to_recordset($1) AS r (source text, span int8range)
     JOIN coverage USING (source) WHERE held @> span`,
    [JSON.stringify(wanted)],
  );
  return held.length === wanted.length;
}

/** Adds whatever is missing, such as rows that a copy of an earlier release chained. */
export async function mendCoverage(sql: Sql): Promise<void> {
  const last = (await readHead(sql))?.position ?? 0;
  for (let after = 0; after < last; after += rowsPerPage)
    await extendCoverage(sql, after, after + rowsPerPage);
}

export const coverageReadModel: ReadModel = {
  name: 'coverage',
  version: 1,
  async rebuild(sql) {
    await readHead(sql, 'FOR UPDATE');
    await sql.query('DELETE FROM coverage');
    await mendCoverage(sql);
  },
};
