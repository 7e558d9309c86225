import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync } from 'node:fs';
import { join } from 'node:path';
import {
  createDatabase,
  FlakyNetwork,
  hasProgram,
  pgbouncer,
  runSql,
  startPgBouncer,
  startReplicatedPostgres,
  temporaryFolder,
  whileReadOnly,
} from '@mcptt/testing';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { connect } from './connection.js';
import { Database } from './database.js';
import { baseMigration } from './migrations.js';

let servers, primary, standby;
beforeAll(async () => {
  servers = await startReplicatedPostgres();
  [primary, standby] = /@([^/]+)/.exec(servers.hostsUrl)[1].split(',');
}, 120_000);
afterAll(() => servers?.close());

const at = (hosts, query = '') => servers.url.replace(/@[^/]+/, `@${hosts}`) + query;
const portOf = (address) => Number(address.split(':')[1]);
const whichPort = 'SELECT inet_server_port() AS value';

async function ask(url, text = whichPort) {
  const client = await connect(url);
  try {
    return (await client.query(text)).rows[0].value;
  } finally {
    await client.end();
  }
}

async function open(url) {
  const logger = pino({ enabled: false });
  const database = await Database.open({ url, service: 'audit', migrations: [baseMigration], logger });
  onTestFinished(() => database.close());
  return database;
}

async function networkTo(address) {
  const network = await FlakyNetwork.to(portOf(address));
  onTestFinished(() => network.close());
  return network;
}

const session = `SELECT current_setting('search_path') AS path, current_setting('statement_timeout') AS timeout,
  current_setting('work_mem') AS memory, (SELECT count(*) FROM read_models) AS models`;

it('passes over a standby, and says of each server why it will not do', async () => {
  const dead = await networkTo(primary);
  dead.mode = 'down';
  expect(await ask(at([dead.address, standby, primary]))).toBe(portOf(primary));
  await expect(ask(at([dead.address, standby]))).rejects.toThrow(
    new RegExp(`^no primary was found \\(${dead.address}: .+; ${standby} is a standby\\)$`),
  );
});

it('connects to a database that only reads, if there is no other', async () => {
  expect(await ask(at(standby))).toBe(portOf(standby));
  await whileReadOnly(servers.url, async () => {
    for (const hosts of [primary, [standby, primary], [primary, standby]])
      expect(await ask(at(hosts))).toBe(portOf(primary));
  });
});

it("keeps a URL's options, and starts on a database that they once spoilt", async () => {
  const url = await createDatabase(servers.url);
  await runSql(
    url,
    `CREATE TABLE public.read_models (name text);
     CREATE SCHEMA audit;
     CREATE TABLE audit.migrations (id serial PRIMARY KEY, "timestamp" bigint NOT NULL, name varchar NOT NULL);
     INSERT INTO audit.migrations ("timestamp", name) VALUES (1797600000000, 'Base1797600000000')`,
  );
  const database = await open(`${url}?options=-c%20work_mem%3D7MB%20-c%20search_path%3Dpublic`);
  expect(await database.query(session)).toEqual([
    { path: 'audit', timeout: '10s', memory: '7MB', models: '0' },
  ]);
});

it.runIf(hasProgram(pgbouncer, 'PgBouncer'))(
  'works through PgBouncer in session mode, and says so if it is in another',
  async () => {
    const through = async (settings) => {
      const pooler = await startPgBouncer(await createDatabase(servers.url), settings);
      onTestFinished(() => pooler.close());
      return open(pooler.url);
    };
    const database = await through({ pool_mode: 'session' });
    expect(await database.query(session)).toMatchObject([{ path: 'audit', timeout: '10s' }]);
    for (const settings of [{}, { server_round_robin: 1, min_pool_size: 3 }])
      await expect(through({ pool_mode: 'transaction', ...settings })).rejects.toThrow(
        'set pool_mode = session',
      );
  },
);

it('encrypts and verifies as libpq does', async () => {
  const folder = temporaryFolder();
  onTestFinished(() => folder.remove());
  chmodSync(folder.path, 0o755);
  const [own, other] = ['own', 'other'].map((name) => {
    const [cert, key] = [join(folder.path, `${name}.pem`), join(folder.path, `${name}.key`)];
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=DNS:localhost`;
    execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'ignore' });
    if (process.getuid() === 0) chownSync(key, 65_534, 65_534);
    return { cert, key };
  });
  const outcome = (query, host = '127.0.0.1') =>
    ask(
      at(`${host}:${portOf(primary)}`, `?${query}`),
      'SELECT ssl AS value FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
    ).then(
      (ssl) => (ssl ? 'encrypted' : 'plain'),
      (error) => error.message,
    );

  expect(await outcome('sslmode=prefer')).toBe('plain');
  expect(await outcome('sslmode=require')).toContain('does not support SSL');

  const set = async (settings) => {
    for (const [name, value] of Object.entries(settings))
      await runSql(at(primary), `ALTER SYSTEM SET ${name} = '${value}'`);
    await runSql(at(primary), 'SELECT pg_reload_conf()');
  };
  await set({ ssl_cert_file: own.cert, ssl_key_file: own.key, ssl: 'on' });
  await vi.waitFor(async () => expect(await outcome('sslmode=require')).toBe('encrypted'), 10_000);
  for (const [query, expected, host] of [
    ['sslmode=disable', 'plain'],
    ['sslmode=prefer', 'encrypted'],
    [`sslmode=require&sslrootcert=${own.cert}`, 'encrypted'],
    [`sslmode=require&sslrootcert=${other.cert}`, 'self-signed'],
    [`sslmode=prefer&sslrootcert=${other.cert}`, 'self-signed'],
    [`sslmode=verify-ca&sslrootcert=${own.cert}`, 'encrypted'],
    [`sslmode=verify-ca&sslrootcert=${other.cert}`, 'self-signed'],
    ['sslmode=verify-full', 'self-signed', 'localhost'],
    [`sslmode=verify-full&sslrootcert=${own.cert}`, 'does not match'],
    [`sslrootcert=${own.cert}`, 'does not match'],
    [`sslmode=verify-full&sslrootcert=${own.cert}`, 'encrypted', 'localhost'],
  ])
    expect(await outcome(query, host), query).toContain(expected);

  const database = await open(at(primary, '?sslmode=require'));
  expect(await database.query('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()')).toEqual([
    { ssl: true },
  ]);
  await set({ ssl: 'off' });
});

it('drops the connections to a server that fell silent, and finds the promoted standby', async () => {
  const network = await networkTo(primary);
  const url = at([network.address, standby]);
  const database = await open(url);
  const reserved = await database.reserve();
  await Promise.all([1, 2, 3].map(() => database.query('SELECT pg_sleep(0.05)')));

  network.mode = 'silent';
  const hanging = Promise.allSettled([
    database.query('SELECT'),
    database.transaction((sql) => sql.query('SELECT')),
    reserved.query('SELECT'),
  ]);
  await servers.failOver({ silently: true });
  database.dropConnections();
  for (const each of [database, reserved])
    expect(await each.query(whichPort)).toEqual([{ value: portOf(standby) }]);
  expect((await hanging).map(({ status }) => status)).toEqual(['rejected', 'rejected', 'rejected']);

  // It stays with the one that last worked, although the first in the list would now do.
  Object.assign(network, { mode: 'up', targetPort: portOf(standby) });
  const client = await connect(url);
  await client.end();
  expect(client.port).toBe(portOf(standby));
});
