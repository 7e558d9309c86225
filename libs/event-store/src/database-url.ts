/** DATABASE_URL, read as libpq reads it (PostgreSQL manual, 32.1.1.2 and 32.19). No message quotes it: it may hold a password. */
import { readFileSync } from 'node:fs';
import { unescape } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { StartupError } from '@mcptt/contracts';
import type pg from 'pg';

export interface Server {
  /** For messages. */
  name: string;
  /** With and without TLS, in the order to try them. */
  ways: pg.ClientConfig[];
}

export interface DatabaseUrl {
  servers: Server[];
  /** For each server. */
  connectTimeoutMs: number;
  /** Those of the session that the URL has a parameter for. */
  settings: Record<string, string>;
  /** What its `sslmode` leaves unchecked, if it asks for TLS at all. */
  unverified?: string;
}

const syntax = /^postgres(?:ql)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?@]*)(?:\/([^?@]*))?(?:\?(.*))?$/;
const hostAndPort = /^(?:\[([^\]]+)\]|([^:[\]\s]*))(?::(\d*))?$/;
const sslModes = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];
const sessionParameters = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];

const mustBe = (expected: string): StartupError => new StartupError(`DATABASE_URL must be ${expected}.`);
const malformed = (): StartupError =>
  mustBe(
    'a URL such as postgres://user:password@host:5432/database, with any / or ? in the password percent-encoded',
  );

type Parameters = Partial<Record<string, string>>;

export function parseDatabaseUrl(url: string, env: NodeJS.ProcessEnv = process.env): DatabaseUrl {
  const match = syntax.exec(url);
  if (!match) throw malformed();
  const [, user = '', password = '', authority = '', database = '', query] = match;
  const given: Parameters = Object.fromEntries([...new URLSearchParams(query)].filter(([, value]) => value));
  if ([...new URLSearchParams(query).keys()].some((name) => name.includes('@'))) throw malformed();

  const common: pg.ClientConfig = {
    user: given.user ?? unescape(user),
    password: given.password ?? unescape(password),
    database: unescape(database) || given.dbname,
    options: given.options,
    ...(given.application_name && { application_name: given.application_name }),
    ...(given.query_timeout && { query_timeout: wholeNumber(given, 'query_timeout') }),
    ...(given.sslnegotiation === 'direct' && { sslnegotiation: 'direct' }),
  };
  const { mode, tls, unverified } = tlsOf(given, env);
  const servers = addressesOf(authority, given, env).map(({ host, port }) => ({
    name: `${host.includes(':') ? `[${host}]` : host}:${port}`,
    ways: encryptionsFor(host, mode).map((on) => ({ ...common, host, port, ssl: on && { ...tls } })),
  }));
  return {
    servers,
    connectTimeoutMs: 1_000 * (wholeNumber(given, 'connect_timeout') || (servers.length > 1 ? 2 : 5)),
    settings: Object.fromEntries(
      sessionParameters.flatMap((name) => (given[name] ? [[name, given[name]]] : [])),
    ),
    unverified,
  };
}

function wholeNumber(given: Parameters, name: string): number {
  const digits = given[name] ?? '0';
  if (!/^\d{1,6}$/.test(digits)) throw mustBe(`a URL whose ${name} is a whole number`);
  return Number(digits);
}

function addressesOf(
  authority: string,
  given: Parameters,
  env: NodeJS.ProcessEnv,
): { host: string; port: number }[] {
  const listed = authority.split(',').map((address) => {
    const match = hostAndPort.exec(address);
    if (!match) throw malformed();
    return { host: unescape(match[1] ?? match[2] ?? ''), port: match[3] ?? '' };
  });
  const hosts = given.host?.split(',') ?? listed.map(({ host }) => host);
  const ports = given.port?.split(',') ?? listed.map(({ port }) => port);
  if (ports.length !== 1 && ports.length !== hosts.length)
    throw mustBe('a URL with one port, or one for each host');

  return hosts.map((host, index) => {
    const port = Number([ports[index] ?? ports[0], env.PGPORT].find(Boolean) ?? 5432);
    if (!Number.isInteger(port) || port < 1 || port > 65_535)
      throw mustBe('a URL whose ports are from 1 to 65535');
    return { host: [host, env.PGHOST].find(Boolean) ?? 'localhost', port };
  });
}

/** Unless the URL says otherwise, TLS is preferred, except where nothing leaves this machine. */
function encryptionsFor(host: string, mode: string | undefined): boolean[] {
  if (host.startsWith('/') || mode === 'disable') return [false];
  const chosen = mode ?? (/^(localhost|127\.[\d.]+|::1)$/.test(host) ? 'allow' : 'prefer');
  return chosen === 'allow' ? [false, true] : chosen === 'prefer' ? [true, false] : [true];
}

/** `ssl` and `no-verify` are node-postgres's own words, as is full verification wherever a URL implies TLS. */
function sslModeOf(given: Parameters, env: NodeJS.ProcessEnv): string | undefined {
  if (given.sslmode) return given.sslmode;
  if (given.sslrootcert ?? given.sslcert ?? given.sslkey) return 'verify-full';
  if (given.ssl === '0' || given.ssl === 'false') return 'disable';
  if (given.ssl === 'no-verify') return 'no-verify';
  if (given.ssl ?? given.sslnegotiation === 'direct') return 'verify-full';
  return env.PGSSLMODE === '' ? undefined : env.PGSSLMODE;
}

function tlsOf(
  given: Parameters,
  env: NodeJS.ProcessEnv,
): { mode?: string; tls: ConnectionOptions; unverified?: string } {
  const mode = sslModeOf(given, env);
  if (mode && !sslModes.includes(mode))
    throw mustBe(`a URL whose sslmode is one of ${sslModes.slice(0, -1).join(', ')}`);
  if (mode === 'disable') return { mode, tls: {} };

  const nameOf = (parameter: string): string | undefined =>
    given[parameter] ?? (mode && env[`PG${parameter.toUpperCase()}`]);
  const file = (parameter: string): string | undefined => {
    const name = nameOf(parameter);
    try {
      return name ? readFileSync(name, 'utf8') : undefined;
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      throw mustBe(`a URL whose ${parameter} is a readable file (${code})`);
    }
  };
  const isPublic = nameOf('sslrootcert') === 'system';
  const ca = isPublic ? undefined : file('sslrootcert');
  const tls = { ca, cert: file('sslcert'), key: file('sslkey'), passphrase: given.sslpassword };

  // Anybody can have a certificate from a public authority, so with those only the name proves anything.
  if (mode === 'verify-full' || isPublic || (mode === 'verify-ca' && !ca))
    return { mode: 'verify-full', tls };
  if (ca && mode !== 'no-verify')
    return { mode, tls: { ...tls, checkServerIdentity: () => undefined }, unverified: "the server's name" };
  return { mode, tls: { ...tls, rejectUnauthorized: false }, unverified: mode && "the server's certificate" };
}
