import { ProblemError, type ServiceName } from '@mcptt/contracts';
import pg from 'pg';
import type { Logger } from 'pino';
import { DataSource, type EntitySchema, type MigrationInterface, type QueryRunner } from 'typeorm';
import { pooledClient, sever, type Session } from './connection.js';

export type Migration = new () => MigrationInterface;

export interface DatabaseOptions {
  url: string;
  service: ServiceName;
  migrations: Migration[];
  entities?: EntitySchema[];
  logger: Logger;
}

/** Something that runs SQL: the pool, or one transaction. A `name` has the statement prepared. */
export interface Sql {
  query<Row extends object>(text: string, values?: unknown[], name?: string): Promise<Row[]>;
}

export function schemaOf(service: ServiceName): string {
  return service.replaceAll('-', '_');
}

/** PostgreSQL's SQLSTATE, if the error came from the server. TypeORM wraps the driver's error. */
export function sqlState(error: unknown): string | undefined {
  const cause = error instanceof Error && 'driverError' in error ? error.driverError : error;
  return cause instanceof pg.DatabaseError ? cause.code : undefined;
}

/** Whether trying the same thing again is bound to fail: a defect or bad data, rather than an outage. */
export function isPermanent(error: unknown): boolean {
  if (error instanceof ProblemError) return error.problem.code === 'internal';
  if (error instanceof TypeError || error instanceof RangeError || error instanceof SyntaxError) return true;
  // Data exception, integrity violation, program limit.
  return /^(22|23|54)/.test(sqlState(error) ?? '');
}

function sqlOver(client: pg.Pool | pg.PoolClient): Sql {
  return {
    query: async <Row extends object>(text: string, values?: unknown[], name?: string): Promise<Row[]> =>
      (await client.query<Row>({ text, values, name })).rows,
  };
}

/** A frozen process must not hold a lock for long, and a silent server must not hold us. */
const timeLimits: Session = {
  settings: { idle_in_transaction_session_timeout: '3s', statement_timeout: '10s' },
  queryTimeoutMs: 12_000,
};

/** A service's own schema. Unqualified table names resolve to it. */
export class Database implements Sql {
  readonly query: Sql['query'];
  private readonly pool: pg.Pool;
  private readonly reserved: DataSource[] = [];

  private constructor(
    readonly service: ServiceName,
    readonly orm: DataSource,
    private readonly options: DatabaseOptions,
    private readonly clients: Set<pg.Client>,
  ) {
    this.pool = (orm.driver as unknown as { master: pg.Pool }).master;
    const sql = sqlOver(this.pool);
    this.query = sql.query.bind(sql);
  }

  /** Connects, and brings the schema up to date. */
  static async open(options: DatabaseOptions): Promise<Database> {
    await migrate(options);
    const clients = new Set<pg.Client>();
    const orm = await dataSource(options, 4, timeLimits, clients).initialize();
    return new Database(options.service, orm, options, clients);
  }

  /** The same schema on a connection of its own, for work that must never wait behind a query. It closes with this one. */
  async reserve(): Promise<Database> {
    const orm = await dataSource(this.options, 1, timeLimits, this.clients).initialize();
    this.reserved.push(orm);
    return new Database(this.service, orm, this.options, this.clients);
  }

  /** Destroys every connection, busy and reserved ones too. Queries under way fail at once; the next connect afresh. */
  dropConnections(): void {
    for (const client of [...this.clients]) sever(client, 'the connection to the database was dropped');
  }

  async transaction<T>(work: (sql: Sql) => Promise<T>, mode = ''): Promise<T> {
    const client = await this.pool.connect();
    // A connection that dies between two statements reports it here, and again at the next statement.
    const ignore = (): void => undefined;
    client.on('error', ignore);
    try {
      await client.query(`BEGIN ${mode}`);
      const result = await work(sqlOver(client));
      await client.query('COMMIT');
      client.off('error', ignore).release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, whatever state it is in.
      client.release(true);
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.orm, ...this.reserved].map((orm) => orm.destroy()));
  }
}

function dataSource(
  options: DatabaseOptions,
  size: number,
  limits: Session = {},
  clients = new Set<pg.Client>(),
): DataSource {
  const schema = schemaOf(options.service);
  const session = {
    ...limits,
    name: `mcptt ${options.service}`,
    settings: { ...limits.settings, jit: 'off', search_path: schema },
  };
  return new DataSource({
    type: 'postgres',
    driver: pg,
    schema,
    entities: options.entities ?? [],
    migrations: options.migrations,
    installExtensions: false,
    poolErrorHandler: (error: unknown) => options.logger.debug({ err: error }, 'idle connection lost'),
    extra: {
      Client: pooledClient(options.url, session, clients),
      // Keeps a connection warm, so that the first emergency after a quiet night does not have to make one.
      min: 1,
      max: size,
      // The wait for a free connection. Making one has a limit of its own.
      connectionTimeoutMillis: 5_000,
    },
  });
}

/**
 * A URL with `options` of its own once displaced our search path. The first service to start then made its tables in
 * `public` and noted them as made, and no other could start. Such a note is all that its schema holds.
 */
async function forgetMisplacedTables(
  runner: QueryRunner,
  { service, logger }: DatabaseOptions,
): Promise<void> {
  const tables = await runner.manager.query<{ tablename: string }[]>(
    'SELECT tablename FROM pg_tables WHERE schemaname = $1',
    [schemaOf(service)],
  );
  if (tables.map(({ tablename }) => tablename).join() !== 'migrations') return;
  const { affected } = await runner.query('DELETE FROM migrations', [], true);
  if (affected)
    logger.warn(
      'an earlier start made its tables outside its schema; those stay unused, and new ones are made',
    );
}

/** Copies that start together take turns under an advisory lock, which ends with its connection. */
export async function migrate(options: DatabaseOptions): Promise<void> {
  const schema = schemaOf(options.service);
  const orm = await dataSource(options, 2).initialize();
  const lock = orm.createQueryRunner();
  try {
    await lock.query('SELECT pg_advisory_lock(hashtext($1))', [`mcptt migrate ${schema}`]);
    if (!(await lock.hasSchema(schema))) await lock.createSchema(schema);
    await forgetMisplacedTables(lock, options);
    await orm.runMigrations({ transaction: 'all' });
  } finally {
    await lock.release();
    await orm.destroy();
  }
}
