import { expect, it } from 'vitest';
import { parseDatabaseUrl } from './database-url.js';

const parse = (url, env = {}) => parseDatabaseUrl(url, env);

it.each([
  ['postgres://a/db', ['a:5432']],
  ['postgresql://u:p@a:1,b,[::1]:3/db?target_session_attrs=read-write', ['a:1', 'b:5432', '[::1]:3']],
  ['postgres:///db?host=a,b&port=1,2', ['a:1', 'b:2']],
  ['postgres://u@/db?host=a,b&port=7', ['a:7', 'b:7']],
  ['postgres://%2Frun%2Fpostgresql/db', ['/run/postgresql:5432']],
  ['postgres://', ['localhost:5432']],
])('finds the servers of %s', (url, names) => {
  expect(parse(url).servers.map(({ name }) => name)).toEqual(names);
});

it.each([
  ['postgres://u%40x:p%2F%3F@a/d%20b', { user: 'u@x', password: 'p/?', database: 'd b' }],
  ['postgres://u:p@:#%z@a/db', { user: 'u', password: 'p@:#%z' }],
  ['postgres://a?user=u@x&password=p&dbname=db', { user: 'u@x', password: 'p', database: 'db' }],
])('finds the credentials of %s', (url, config) => {
  expect(parse(url).servers[0].ways[0]).toMatchObject(config);
});

it.each([
  ['postgres://a/db', {}, ['unverified', 'plain']],
  ['postgres://127.0.0.1/db', {}, ['plain', 'unverified']],
  ['postgres://a/db', { PGSSLMODE: 'verify-full' }, ['verified']],
  ['postgres://a/db?sslmode=disable', { PGSSLMODE: 'require' }, ['plain']],
  ['postgres://a/db?ssl=true', {}, ['verified']],
  ['postgres://a/db?sslmode=no-verify', {}, ['unverified']],
  ['postgres://a/db?sslmode=verify-ca', {}, ['verified']],
  ['postgres://a/db?sslmode=prefer&sslrootcert=system', {}, ['verified']],
  ['postgres:///db?host=/run/postgresql&sslmode=require', {}, ['plain']],
])('chooses the encryption for %s with %j', (url, env, ways) => {
  const nameOf = ({ ssl }) => (!ssl ? 'plain' : ssl.rejectUnauthorized === false ? 'unverified' : 'verified');
  expect(parse(url, env).servers[0].ways.map(nameOf)).toEqual(ways);
});

it.each([
  ['host=a password=hunter2', 'a URL such as'],
  ['postgres://u:hunter2/x@a/db', 'percent-encoded'],
  ['postgres://u:1/hunter2@a/db', 'percent-encoded'],
  ['postgres://u:1?hunter2@a/db', 'percent-encoded'],
  ['postgres://u:hunter2', 'a URL such as'],
  ['postgres://u:hunter2@[::1/db', 'a URL such as'],
  ['postgres://u:hunter2@a:99999/db', 'ports are from 1 to 65535'],
  ['postgres://u:hunter2@/db?host=a,b,c&port=1,2', 'one for each host'],
  ['postgres://u:hunter2@a/db?sslmode=hunter2', 'sslmode is one of'],
  ['postgres://u:hunter2@a/db?sslrootcert=/hunter2', 'sslrootcert is a readable file (ENOENT)'],
  ['postgres://u:hunter2@a/db?connect_timeout=soon', 'connect_timeout is a whole number'],
])('refuses %s in one sentence, without the password', (url, words) => {
  expect(() => parse(url)).toThrow(words);
  expect(() => parse(url)).toThrow(/^DATABASE_URL must be (?!.*hunter2).*\.$/);
});
