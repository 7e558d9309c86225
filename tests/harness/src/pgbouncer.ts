/** Debian's PgBouncer, with its defaults, in front of one database. */
import { chmodSync, closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '@mcptt/client';
import { freePort, startWatched } from '@mcptt/local-postgres';
import { temporaryFolder } from './folders.js';
import { runSql } from './postgres.js';

export const pgbouncer = '/usr/sbin/pgbouncer';

export async function startPgBouncer(
  databaseUrl: string,
  settings: Record<string, string | number> = {},
): Promise<{ url: string; close(): Promise<void> }> {
  const url = new URL(databaseUrl);
  const folder = temporaryFolder();
  const [users, config] = [join(folder.path, 'users.txt'), join(folder.path, 'pgbouncer.ini')];
  const port = await freePort();
  const own = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: users,
    // It refuses to run as root.
    ...(process.getuid?.() === 0 && { user: 'nobody' }),
    ...settings,
  };
  const lines = Object.entries(own).map((entry) => entry.join(' = '));
  chmodSync(folder.path, 0o755);
  writeFileSync(users, `"${url.username}" "${url.password}"\n`);
  writeFileSync(
    config,
    ['[databases]', `* = host=${url.hostname} port=${url.port}`, '[pgbouncer]', ...lines, ''].join('\n'),
  );

  const log = openSync(join(folder.path, 'log'), 'a');
  const pooler = startWatched(
    { command: pgbouncer, args: [config], options: {}, stopSignal: 'SIGQUIT' },
    log,
  );
  closeSync(log);
  url.host = `127.0.0.1:${port}`;
  await eventually(() => runSql(url.href, 'SELECT'));
  return { url: url.href, close: () => pooler.stop().then(() => folder.remove()) };
}
