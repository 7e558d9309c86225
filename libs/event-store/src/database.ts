import { ProblemError, type ServiceName } from '@mcptt/contracts';
import pg from 'pg';
import type { Logger } from 'pino';
import { DataSource, type EntitySchema, type MigrationInterface } from 'typeorm';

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

const poolSettings = {
  // Keeps a connection warm, so that the first emergency after a quiet night does not have to make one.
  min: 1,
  // A frozen process must not hold a lock for long, and a silent server must not hold us.
  idle_in_transaction_session_timeout: 3_000,
  statement_timeout: 10_000,
  query_timeout: 12_000,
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
  ) {
    this.pool = (orm.driver as unknown as { master: pg.Pool }).master;
    const sql = sqlOver(this.pool);
    this.query = sql.query.bind(sql);
  }

  /** Connects, and brings the schema up to date. */
  static async open(options: DatabaseOptions): Promise<Database> {
    await migrate(options);
    return new Database(
      options.service,
      await dataSource(options, { ...poolSettings, max: 4 }).initialize(),
      options,
    );
  }

  /** The same schema on a connection of its own, for work that must never wait behind a query. It closes with this one. */
  async reserve(): Promise<Database> {
    const orm = await dataSource(this.options, { ...poolSettings, max: 1 }).initialize();
    this.reserved.push(orm);
    return new Database(this.service, orm, this.options);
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

function dataSource(options: DatabaseOptions, pool: pg.PoolConfig): DataSource {
  return new DataSource({
    type: 'postgres',
    driver: pg,
    url: options.url,
    schema: schemaOf(options.service),
    entities: options.entities ?? [],
    migrations: options.migrations,
    applicationName: `mcptt ${options.service}`,
    installExtensions: false,
    connectTimeoutMS: 5_000,
    poolErrorHandler: (error: unknown) => options.logger.debug({ err: error }, 'idle connection lost'),
    extra: { ...pool, keepAlive: true, options: `-c jit=off -c search_path=${schemaOf(options.service)}` },
  });
}

/** Copies that start together take turns under an advisory lock, which ends with its connection. */
export async function migrate(options: DatabaseOptions): Promise<void> {
  const schema = schemaOf(options.service);
  const orm = await dataSource(options, { max: 2 }).initialize();
  const lock = orm.createQueryRunner();
  try {
    await lock.query('SELECT pg_advisory_lock(hashtext($1))', [`mcptt migrate ${schema}`]);
    if (!(await lock.hasSchema(schema))) await lock.createSchema(schema);
    await orm.runMigrations({ transaction: 'all' });
  } finally {
    await lock.release();
    await orm.destroy();
  }
}
