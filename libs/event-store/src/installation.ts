/** An installation's id. Its events carry it, so that another's on the same broker are not taken for its own. */
import { randomUUID } from 'node:crypto';
import { publishers, type Publisher } from '@mcptt/contracts';
import { schemaOf, type Database, type Sql } from './database.js';
import { migration } from './migrations.js';

export const installationMigration = migration(
  'Installation1797600000020',
  `CREATE TABLE installation (
     only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
     id uuid NOT NULL,
     since bigint NOT NULL
   )`,
);

/** The services whose logs are in this database, and open to us. */
export async function logsAtHand(sql: Sql): Promise<Publisher[]> {
  const rows = await sql.query<{ schema: string }>(
    `SELECT nspname AS schema FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE relname = 'installation' AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')`,
  );
  return publishers.filter((publisher) => rows.some(({ schema }) => schema === schemaOf(publisher)));
}

async function readId(sql: Sql, schema: string): Promise<string | undefined> {
  return (await sql.query<{ id: string }>(`SELECT id FROM ${schema}.installation`))[0]?.id;
}

/** It is made at the first start. Services that share a database take the same. */
export async function loadInstallation(database: Database): Promise<string> {
  const own = schemaOf(database.service);
  return (
    (await readId(database, own)) ??
    database.transaction(async (sql) => {
      await sql.query(`SELECT pg_advisory_xact_lock(hashtext('mcptt installation'))`);
      let id = await readId(sql, own);
      for (const publisher of await logsAtHand(sql)) id ??= await readId(sql, schemaOf(publisher));
      id ??= randomUUID();
      await sql.query(
        'INSERT INTO installation (id, since) SELECT $1, position FROM log_head ON CONFLICT DO NOTHING',
        [id],
      );
      return id;
    })
  );
}
