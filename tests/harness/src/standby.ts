/** A real primary and a real streaming standby, from the embedded PostgreSQL's binaries. */
import { readFileSync } from 'node:fs';
import { chown, copyFile, mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { eventually } from '@mcptt/client';
import { freePort, startLocalPostgres, type LocalPostgres } from '@mcptt/local-postgres';
import pg from 'pg';
import { temporaryFolder } from './folders.js';
import { FlakyNetwork } from './network.js';
import { runSql, type TestPostgres } from './postgres.js';

export interface ReplicatedPostgres extends TestPostgres {
  /** One address that follows the primary, as a virtual IP would. */
  url: string;
  /** Both servers' own addresses, in libpq's form for several hosts. */
  hostsUrl: string;
  /** Waits until the standby is level. From then on it receives nothing, and so synchronous commits wait. */
  holdBack(): Promise<void>;
  /**
   * Kills the primary, promotes the standby and moves `url` to it. It commits alone until `newStandby`.
   * `silently`: the connections that were made through `url` hang, as when a host loses power.
   */
  failOver(options?: { silently?: boolean }): Promise<void>;
  /** Makes a standby of the server that was killed. */
  newStandby(): Promise<void>;
}

const withinMs = 60_000;

class Server {
  private running?: LocalPostgres;
  url = '';

  constructor(
    private readonly dataDir: string,
    readonly port: number,
  ) {}

  get cluster(): string {
    return join(this.dataDir, 'postgres');
  }

  async start(): Promise<void> {
    this.running = await startLocalPostgres(this.dataDir, this.port);
    this.url = this.running.url;
  }

  /** With no checkpoint, and no last words to a standby. */
  async kill(): Promise<void> {
    if (!this.running || this.running.hasExited()) return;
    process.kill(parseInt(readFileSync(join(this.cluster, 'postmaster.pid'), 'utf8')), 'SIGQUIT');
    await this.running.exited;
  }

  async set(name: string, value: string): Promise<void> {
    await runSql(this.url, `ALTER SYSTEM SET ${name} = ${pg.escapeLiteral(value)}`);
    await runSql(this.url, 'SELECT pg_reload_conf()');
  }

  until(condition: string): Promise<void> {
    return eventually(async () => {
      const [row] = await runSql<{ holds: boolean }>(this.url, `SELECT ${condition} AS holds`);
      if (!row?.holds) throw new Error(`on port ${this.port}, it is not so that ${condition}`);
    }, withinMs);
  }
}

export async function startReplicatedPostgres({ synchronous = false } = {}): Promise<ReplicatedPostgres> {
  const folder = temporaryFolder();
  let primary = new Server(join(folder.path, 'one'), await freePort());
  let standby = new Server(join(folder.path, 'other'), await freePort());
  const address = await FlakyNetwork.to(primary.port);

  const newStandby = async (): Promise<void> => {
    await standby.kill();
    await primary.set('wal_keep_size', '256MB');
    await copyAsStandby(primary, standby.cluster);
    await standby.start();
    if (synchronous) await primary.set('synchronous_standby_names', '*');
    await primary.until(
      `EXISTS (SELECT FROM pg_stat_replication
                WHERE state = 'streaming' AND sync_state = '${synchronous ? 'sync' : 'async'}')`,
    );
  };
  const close = async (): Promise<void> => {
    address.close();
    await Promise.all([primary.kill(), standby.kill()]);
    folder.remove();
  };

  try {
    await primary.start();
    await newStandby();
  } catch (error) {
    await close();
    throw error;
  }
  const at = (hosts: string): string => primary.url.replace(/@[^/]+/, `@${hosts}`);

  return {
    url: at(address.address),
    hostsUrl: `${at(`127.0.0.1:${primary.port},127.0.0.1:${standby.port}`)}?target_session_attrs=read-write`,
    newStandby,
    close,
    async crashAndRestart() {
      await primary.kill();
      await primary.start();
    },
    async holdBack() {
      const [row] = await runSql<{ lsn: string }>(primary.url, 'SELECT pg_current_wal_flush_lsn() AS lsn');
      await standby.until(`pg_last_wal_receive_lsn() >= '${row?.lsn ?? ''}'`);
      await standby.set('primary_conninfo', '');
      await standby.until('NOT EXISTS (SELECT FROM pg_stat_wal_receiver)');
    },
    async failOver({ silently = false } = {}) {
      if (silently) address.strand();
      await primary.kill();
      [primary, standby] = [standby, primary];
      await runSql(primary.url, 'SELECT pg_promote(wait => false)');
      await primary.until('NOT pg_is_in_recovery()');
      address.targetPort = primary.port;
    },
  };
}

/** What pg_basebackup would do, which is not among the binaries. The standby fetches the write-ahead log itself. */
async function copyAsStandby(primary: Server, cluster: string): Promise<void> {
  const { uid, gid } = await stat(primary.cluster);
  const put = async (name: string, make: (path: string) => Promise<unknown>): Promise<void> => {
    await make(join(cluster, name));
    await chown(join(cluster, name), uid, gid);
  };
  const copy = async (folder: string): Promise<void> => {
    await put(folder, (path) => mkdir(path, { recursive: true, mode: 0o700 }));
    for (const entry of await readdir(join(primary.cluster, folder), { withFileTypes: true })) {
      const name = join(folder, entry.name);
      if (entry.isDirectory()) await copy(name);
      else if (!/^postmaster\.|^pg_wal\/(?!\w+\.history$)/.test(name))
        await put(name, (path) => copyFile(join(primary.cluster, name), path)).catch(unlessGone);
    }
  };

  await rm(cluster, { recursive: true, force: true });
  const session = new pg.Client(primary.url);
  await session.connect();
  try {
    await session.query("SELECT pg_backup_start('standby', fast => true)");
    await copy('.');
    const { rows } = await session.query<{ labelfile: string }>(
      'SELECT labelfile FROM pg_backup_stop(false)',
    );
    const files = {
      backup_label: rows[0]?.labelfile ?? '',
      'standby.signal': '',
      'postgresql.auto.conf': `primary_conninfo = '${primary.url}'\nwal_retrieve_retry_interval = 200ms\n`,
    };
    for (const [name, text] of Object.entries(files)) await put(name, (path) => writeFile(path, text));
  } finally {
    await session.end();
  }
}

/** The server goes on working while it is copied, and its log makes up for what it removes meanwhile. */
function unlessGone(error: unknown): void {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
}
