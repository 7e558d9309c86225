import type { MigrationInterface, QueryRunner } from 'typeorm';
import type { Migration } from './database.js';

/**
 * A migration that runs some SQL. TypeORM orders migrations by the timestamp that ends the name.
 * There is no way down: stored events are never rewritten.
 */
export function migration(name: string, sql: string): Migration {
  return class implements MigrationInterface {
    readonly name = name;

    async up(runner: QueryRunner): Promise<void> {
      await runner.query(sql);
    }

    down(): Promise<void> {
      return Promise.reject(new Error(`${name} cannot be undone`));
    }
  };
}

/** SQL by which the database itself refuses to change or remove a table's rows. */
export function appendOnly(table: string): string {
  return `
    CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ${table}
      FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();`;
}

/** What every service needs. */
export const baseMigration = migration(
  'Base1797600000000',
  `CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
     BEGIN RAISE EXCEPTION '%.% is append-only', TG_TABLE_SCHEMA, TG_TABLE_NAME; END $$;

   CREATE TABLE read_models (name text PRIMARY KEY, version integer NOT NULL);`,
);

/** What a service with a log of its own needs. */
export const logMigration = migration(
  'Log1797600000001',
  `CREATE TABLE events (
     position bigint PRIMARY KEY,
     type text NOT NULL,
     event json NOT NULL
   );
   ${appendOnly('events')}

   CREATE TABLE log_head (
     only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
     position bigint NOT NULL DEFAULT 0
   );
   INSERT INTO log_head DEFAULT VALUES;

   CREATE TABLE receipts (
     key text PRIMARY KEY,
     fingerprint text NOT NULL,
     answer json NOT NULL,
     expires_at timestamptz
   );
   CREATE INDEX receipts_expiry ON receipts (expires_at) WHERE expires_at IS NOT NULL;

   CREATE TABLE snapshots (
     position bigint NOT NULL,
     version integer NOT NULL,
     part integer NOT NULL,
     parts integer NOT NULL,
     name text NOT NULL,
     entries json NOT NULL,
     PRIMARY KEY (position, version, part)
   );`,
);
