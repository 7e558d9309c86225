import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { StartupError } from '@mcptt/contracts';
import pg from 'pg';
import { binariesIn, findBinaries } from './binaries.js';
import { clusterIn, ensureCluster, inside, requireSameMajor, urlOf } from './cluster.js';
import { freePort } from './free-port.js';
import { startWatched, type WatchedProcess } from './watched.js';

export interface LocalPostgres extends WatchedProcess {
  url: string;
  port: number;
  logFile: string;
}

class FolderInUse extends StartupError {}

const recoveryMs = 120_000;
/** A server whose parent was killed a moment ago is still on its way out. */
const handOverMs = 2_000;
const maxLogBytes = 16 * 1024 * 1024;

/** Starts the data folder's PostgreSQL on a loopback port, creating it the first time. `installation`: not the packaged one. */
export async function startLocalPostgres(
  dataDir: string,
  port?: number,
  installation?: string,
): Promise<LocalPostgres> {
  const giveUpAt = Date.now() + handOverMs;
  for (;;) {
    try {
      return await launch(dataDir, port ?? (await freePort()), installation);
    } catch (error) {
      if (error instanceof FolderInUse && Date.now() < giveUpAt) await sleep(200);
      else if (error instanceof StartupError) throw error;
      else
        throw new StartupError(`The data folder ${dataDir} cannot be used: ${(error as Error).message}.`, {
          cause: error,
        });
    }
  }
}

/** The address of the data folder's PostgreSQL, if it is running. */
export async function findLocalPostgres(dataDir: string): Promise<string | undefined> {
  const lockFile = join(clusterIn(dataDir), 'postmaster.pid');
  if (!existsSync(lockFile)) return undefined;
  const url = urlOf(clusterIn(dataDir), Number(readFileSync(lockFile, 'utf8').split('\n')[3]));
  return (await answers(url)) ? url : undefined;
}

async function launch(dataDir: string, port: number, installation?: string): Promise<LocalPostgres> {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const logFile = join(dataDir, 'postgres.log');
  if (existsSync(logFile) && statSync(logFile).size > maxLogBytes) renameSync(logFile, `${logFile}.old`);
  const log = openSync(logFile, 'a', 0o600);
  const logStart = statSync(logFile).size;

  const cluster = clusterIn(dataDir);
  const binaries = installation ? binariesIn(installation) : findBinaries();
  let server: WatchedProcess;
  let url: string;
  try {
    ensureCluster(dataDir, binaries);
    requireSameMajor(dataDir, binaries, installation ?? 'this release');
    url = urlOf(cluster, port);
    const { path, options } = inside(cluster);
    const settings = [
      'listen_addresses=127.0.0.1',
      'unix_socket_directories=',
      'log_checkpoints=off',
      'max_connections=200',
    ];
    const args = ['-D', path, '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
    server = startWatched(
      { command: binaries.path('postgres'), args, options, stopSignal: 'SIGINT', removeAfter: binaries.copy },
      log,
    );
  } catch (error) {
    if (binaries.copy) rmSync(binaries.copy, { recursive: true, force: true });
    throw error;
  } finally {
    closeSync(log);
  }

  for (
    const giveUpAt = Date.now() + recoveryMs;
    !server.hasExited() && Date.now() < giveUpAt;
    await sleep(20)
  ) {
    if (await answers(url)) return { ...server, url, port, logFile };
  }
  await server.stop();

  // PostgreSQL's own lock file is what keeps two systems out of one folder, so it is never removed here.
  const cause =
    /(?:FATAL|PANIC): +(.*)/.exec(readFileSync(logFile).subarray(logStart).toString())?.[1] ??
    'it did not answer';
  if (/lock file .* already exists|shared memory block .* in use/.test(cause)) {
    throw new FolderInUse(
      `The data folder ${dataDir} is in use by another mcptt: stop that one, or choose another with --data-dir.`,
    );
  }
  throw new StartupError(`The database in ${dataDir} did not start: ${cause} (see ${logFile}).`);
}

async function answers(url: string): Promise<boolean> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 2_000, ssl: false });
  client.on('error', () => undefined);
  try {
    await client.connect();
    return true;
  } catch {
    return false;
  } finally {
    await client.end();
  }
}
