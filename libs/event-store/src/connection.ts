/** Every connection to PostgreSQL is made here: to the primary among the URL's servers, with its session set up. */
import pg from 'pg';
import { parseDatabaseUrl, type DatabaseUrl, type Server } from './database-url.js';
import { describeError } from './workers.js';

export interface Session {
  /** As `pg_stat_activity` shows it. */
  name?: string;
  /** Set once connected, because a pooler refuses them as start-up parameters. */
  settings?: Record<string, string>;
  /** How long a query waits for a silent server. Unset: for ever. */
  queryTimeoutMs?: number;
}

type Role = 'primary' | 'read-only' | 'standby';

/** Where a connection was made: indexes into a URL's servers, and that server's ways. */
interface Route {
  server: number;
  way: number;
}

const lastRoutes = new Map<string, Route>();
const sessionPoolers = new Set<string>();

/** A connected client. If its connection is lost, its queries fail; nobody has to listen for `error`. */
export async function connect(url: string, session: Session = {}): Promise<pg.Client> {
  const target = parseDatabaseUrl(url);
  const first = lastRoutes.get(url)?.server ?? 0;
  const servers = [...target.servers.entries()];
  const failures: string[] = [];
  let best: { client: pg.Client; route: Route } | undefined;

  for (const [index, server] of [...servers.slice(first), ...servers.slice(0, first)]) {
    try {
      const { client, role, way } = await reach(target, server, session);
      // A primary that only reads is better than none: with it, health can name the cause.
      if (role === 'primary' || (role === 'read-only' && !best) || servers.length === 1) {
        void best?.client.end();
        best = { client, route: { server: index, way } };
        if (role === 'primary') break;
      } else {
        void client.end();
        failures.push(`${server.name} is a standby`);
      }
    } catch (error) {
      if (servers.length === 1) throw error;
      failures.push(`${server.name}: ${describeError(error)}`);
    }
  }
  if (!best) throw new Error(`no primary was found (${failures.join('; ')})`);
  lastRoutes.set(url, best.route);
  return best.client;
}

/**
 * The class of client for a `pg.Pool`, which makes a client before anyone knows where the primary is. So each has
 * `connect` find out, and then goes the same way. It is in `clients` for as long as it has a connection.
 */
export function pooledClient(url: string, session: Session, clients: Set<pg.Client>): new () => pg.Client {
  async function join(client: pg.Client): Promise<void> {
    const target = parseDatabaseUrl(url);
    const hasChoice = target.servers.length > 1;
    if (hasChoice || !lastRoutes.has(url)) await (await connect(url, { name: session.name })).end();
    const { server = 0, way = 0 } = lastRoutes.get(url) ?? {};
    const config = configOf(target.servers[server]?.ways[way], session);

    const aimed = new pg.Client(config);
    Object.assign(client, aimed, { password: aimed.password });
    clients.add(client.once('end', () => clients.delete(client)));
    try {
      const role = await open(client, config, target, session);
      if (hasChoice && role === 'standby') throw new Error('the primary has just become a standby');
    } catch (error) {
      client.connection.stream.destroy();
      if (!hasChoice) lastRoutes.delete(url);
      throw error;
    }
  }

  return class extends pg.Client {
    override connect(): Promise<pg.Client>;
    override connect(done: (error?: unknown) => void): void;
    override connect(done?: (error?: unknown) => void): Promise<pg.Client> | void {
      if (!done) return super.connect();
      join(this).then(() => done(), done);
    }
  };
}

/** Ends a connection without a word to the server. Its queries fail at once. */
export function sever({ connection }: pg.Client, reason: string): void {
  connection.emit('error', new Error(reason));
  connection.stream.destroy();
}

function configOf(way: pg.ClientConfig | undefined, { name, queryTimeoutMs }: Session): pg.ClientConfig {
  return { application_name: name ?? 'mcptt', query_timeout: queryTimeoutMs, keepAlive: true, ...way };
}

const hasNoTls = (error: unknown): boolean => describeError(error).includes('does not support SSL');

/** pg_hba.conf refuses with 28000, and PgBouncer with 08P01. */
const wantsOtherEncryption = (error: unknown): boolean =>
  hasNoTls(error) ||
  (error instanceof pg.DatabaseError && (error.code === '28000' || error.message.includes('SSL required')));

async function reach(
  target: DatabaseUrl,
  { ways }: Server,
  session: Session,
): Promise<{ client: pg.Client; role: Role; way: number }> {
  let failure: unknown;
  for (const way of ways.keys()) {
    const config = configOf(ways[way], session);
    const client = new pg.Client(config);
    try {
      return { client, way, role: await open(client, config, target, session) };
    } catch (error) {
      if (!failure || !hasNoTls(error)) failure = error;
      if (!wantsOtherEncryption(error)) break;
    }
  }
  throw failure;
}

async function open(
  client: pg.Client,
  config: pg.ClientConfig,
  target: DatabaseUrl,
  session: Session,
): Promise<Role> {
  return inTime(client, target, async () => {
    await client.connect();
    const { rows } = await client.query<{ role: Role; pid: number }>(
      `SELECT pg_backend_pid() AS pid, CASE WHEN pg_is_in_recovery() THEN 'standby'
         WHEN current_setting('transaction_read_only')::boolean THEN 'read-only' ELSE 'primary' END AS role`,
    );
    // A pooler makes up the process id that it greets a client with.
    const { processID } = client as { processID?: number };
    if (rows[0]?.pid !== processID) await requireSessionPooling(client, config, target);

    const settings = Object.entries({ ...session.settings, ...(session.settings && target.settings) });
    if (settings.length > 0)
      await client.query(
        'SELECT set_config(name, value, false) FROM unnest($1::text[], $2::text[]) AS s (name, value)',
        [settings.map(([name]) => name), settings.map(([, value]) => value)],
      );
    return rows[0]?.role ?? 'standby';
  });
}

/** The client is of no more use if the work fails or is late. */
async function inTime<T>(client: pg.Client, target: DatabaseUrl, work: () => Promise<T>): Promise<T> {
  const ms = target.connectTimeoutMs;
  const timer = setTimeout(() => sever(client, `no answer within ${ms / 1_000} s`), ms);
  client.on('error', () => undefined);
  try {
    return await work();
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Settings, locks, prepared statements and LISTEN all belong to a session. A pooler that hands sessions round shows
 * itself by giving one client two server processes, or two clients the same one.
 */
async function requireSessionPooling(
  client: pg.Client,
  config: pg.ClientConfig,
  target: DatabaseUrl,
): Promise<void> {
  const pooler = `${client.host}:${client.port}/${client.database ?? ''}`;
  if (sessionPoolers.has(pooler)) return;
  const other = new pg.Client(config);
  await inTime(other, target, async () => {
    await other.connect();
    const pids: unknown[] = [];
    for (const asked of [client, client, other, other, client])
      pids.push((await asked.query<{ pid: number }>('SELECT pg_backend_pid() AS pid')).rows[0]?.pid);
    const [own, , others] = pids;
    if (own === others || pids.join() !== [own, own, others, others, own].join())
      throw new Error(
        'its pooler shares sessions between clients: set pool_mode = session, or connect to PostgreSQL directly',
      );
    await other.end();
  });
  sessionPoolers.add(pooler);
}
