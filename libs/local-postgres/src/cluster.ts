/** The files of an embedded database, inside the data folder. */
import { spawnSync, type SpawnOptions } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import {
  chownSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { StartupError } from '@mcptt/contracts';
import { account, type Binaries } from './binaries.js';

const user = 'mcptt';
const passwordFile = 'mcptt.password';

export function clusterIn(dataDir: string): string {
  return join(dataDir, 'postgres');
}

export function urlOf(cluster: string, port: number): string {
  return `postgres://${user}:${readFileSync(join(cluster, passwordFile), 'utf8')}@127.0.0.1:${port}/postgres`;
}

/**
 * How a program reaches a folder. `nobody` may have no right to the folders above it, so on Linux
 * root enters the folder first, and the program finds it again through /proc.
 */
export function inside(folder: string): { path: string; options: SpawnOptions } {
  const path = account && process.platform === 'linux' ? '/proc/self/cwd' : folder;
  return { path, options: { ...account, cwd: folder, env: { LC_ALL: 'C', TZ: 'UTC' } } };
}

/** No PostgreSQL opens the files of another major version. A backup is the way across. */
export function requireSameMajor(dataDir: string, { major }: Binaries, whose: string): void {
  const own = readFileSync(join(clusterIn(dataDir), 'PG_VERSION'), 'utf8').trim();
  if (own === major) return;
  throw new StartupError(
    `The data folder ${dataDir} is of PostgreSQL ${own}, and ${whose} has ${major}: install PostgreSQL ${own}, ` +
      `run "MCPTT_OLD_POSTGRES=/usr/lib/postgresql/${own} mcptt backup moving.gz --data-dir ${dataDir}" ` +
      `with the folder that holds its bin, then "mcptt restore moving.gz --data-dir <new folder>", ` +
      'copy audit.key to the new folder, and use that from then on.',
  );
}

/** Creates the cluster beside its place and then moves it there, so that an interrupted first start leaves no half. */
export function ensureCluster(dataDir: string, binaries: Binaries): void {
  const cluster = clusterIn(dataDir);
  if (existsSync(join(cluster, 'PG_VERSION'))) return;

  const staging = mkdtempSync(`${cluster}.new-`);
  try {
    const [data, password] = [join(staging, 'data'), join(staging, passwordFile)];
    mkdirSync(data, { mode: 0o700 });
    writeFileSync(password, randomBytes(24).toString('hex'), { mode: 0o600 });
    if (account) for (const path of [staging, data, password]) chownSync(path, account.uid, account.gid);

    const { path, options } = inside(data);
    const locale = ['-E', 'UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'];
    const access = ['-U', user, '-A', 'scram-sha-256', `--pwfile=../${passwordFile}`];
    const initdb = spawnSync(binaries.path('initdb'), ['-D', path, ...locale, ...access], options);
    if (initdb.status !== 0) {
      const cause = initdb.error?.message ?? String(initdb.stderr).trim().split('\n')[0] ?? '';
      throw new StartupError(`The database could not be created in ${dataDir}: ${cause}.`);
    }

    renameSync(password, join(data, passwordFile));
    try {
      renameSync(data, cluster);
    } catch (error) {
      // Another first start may have won the race, which is as good.
      if (!existsSync(join(cluster, 'PG_VERSION'))) throw error;
    }
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}
