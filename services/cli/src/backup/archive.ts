/**
 * A backup is gzipped JSON Lines: a header, then rows by table, then an end. A row is PostgreSQL's own text
 * for it, so it comes back byte for byte. It needs no pg_dump, which the embedded database lacks.
 */
import { serviceNames } from '@mcptt/contracts';
import { schemaOf } from '@mcptt/event-store';
import pg from 'pg';
import { z } from 'zod';

export const Header = z.object({
  mcpttBackup: z.literal(1),
  time: z.string(),
  /** By service: those that its schema had been through. */
  migrations: z.partialRecord(z.enum(serviceNames), z.array(z.string())),
});
export type Header = z.infer<typeof Header>;

const Part = z.union([
  z.object({ service: z.enum(serviceNames), table: z.string(), rows: z.array(z.string()) }),
  z.object({ end: z.literal(true), rows: z.int() }),
]);

const bytesPerPart = 1024 * 1024;

/** Snapshots are made again from the logs. With no relay position, everything is published to Kafka anew. */
const leftOut: Record<string, string> = {
  migrations: 'true',
  snapshots: 'true',
  checkpoints: `name = 'relay'`,
};

const tableName = (schema: string, table: string): string =>
  `${pg.escapeIdentifier(schema)}.${pg.escapeIdentifier(table)}`;

async function column(client: pg.Client, text: string, values: unknown[] = []): Promise<string[]> {
  return (await client.query<[string]>({ text, values, rowMode: 'array' })).rows.map(([value]) => value);
}

export function tablesOf(client: pg.Client, schema: string): Promise<string[]> {
  return column(client, 'SELECT tablename FROM pg_tables WHERE schemaname = $1 ORDER BY 1', [schema]);
}

/** Every service's data as of one moment, whether the system runs or not. */
export async function* dump(client: pg.Client): AsyncIterable<string> {
  await client.query(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL datestyle = ISO`);
  const header: Header = { mcpttBackup: 1, time: new Date().toISOString(), migrations: {} };
  for (const service of serviceNames) {
    if ((await tablesOf(client, schemaOf(service))).includes('migrations'))
      header.migrations[service] = await column(
        client,
        `SELECT name FROM ${tableName(schemaOf(service), 'migrations')}`,
      );
  }
  if (Object.keys(header.migrations).length === 0) throw new Error('the database holds no system');
  yield `${JSON.stringify(header)}\n`;

  let total = 0;
  for (const service of serviceNames.filter((name) => header.migrations[name])) {
    for (const table of await tablesOf(client, schemaOf(service))) {
      const source = `${tableName(schemaOf(service), table)} AS whole WHERE NOT (${leftOut[table] ?? 'false'})`;
      await client.query(`DECLARE part CURSOR FOR SELECT whole::text FROM ${source}`);
      for (let page; (page = await column(client, 'FETCH 200 FROM part')).length > 0; total += page.length) {
        const large = page.reduce((sum, row) => sum + row.length, 0) > bytesPerPart;
        for (const rows of large ? page.map((row) => [row]) : [page])
          yield `${JSON.stringify({ service, table, rows })}\n`;
      }
      await client.query('CLOSE part');
    }
  }
  yield `${JSON.stringify({ end: true, rows: total })}\n`;
}

/** Fills newly made schemas, in one transaction. Gives the number of rows. */
export async function load(client: pg.Client, lines: AsyncGenerator<string>): Promise<number> {
  await client.query('BEGIN');
  const begun = new Set<string>();
  let total = 0;
  for await (const line of lines) {
    const part = Part.parse(JSON.parse(line));
    if ('end' in part) {
      if (part.rows !== total) break;
      // The archive's checksum follows, and is checked by reading on.
      while (!(await lines.next()).done);
      await client.query('COMMIT');
      return total;
    }
    const table = tableName(schemaOf(part.service), part.table);
    // A migration gives some tables a first row.
    if (!begun.has(table) && (await column(client, `SELECT 1 FROM ${table} LIMIT 1`)).length > 0)
      await client.query(`DELETE FROM ${table}`);
    begun.add(table);
    await client.query(`INSERT INTO ${table} SELECT * FROM unnest($1::text[]::${table}[])`, [part.rows]);
    total += part.rows.length;
  }
  throw new Error('it is not whole');
}
