/** Each stated limit, at its edge and just past it. */
import { once } from 'node:events';
import { request } from 'node:http';
import { limits } from '@mcptt/contracts';
import { startSystem } from '@mcptt/testing';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { WebSocket } from 'ws';

let system;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
beforeAll(async () => {
  system = await startSystem('embedded');
  await system.admin.importDirectory(
    new Blob([`id\nadmin\n${times(10_001, (index) => `u${index}`).join('\n')}`]),
  );
});
afterAll(() => system?.close());

it.each([
  ['bytes in an id', 255, (size) => ['PUT', `/v1/users/sip:${'a'.repeat(size - 6)}@x`]],
  ['characters of text', 1_000, (size) => ['PUT', '/v1/users/named', { displayName: '🚒'.repeat(size) }]],
  ['priority', 255, (priority) => ['PUT', '/v1/users/named', { priority }]],
  [
    'members of a group',
    10_000,
    (size) => ['PUT', '/v1/groups/all', { members: times(size, (index) => ({ userId: `u${index}` })) }],
  ],
  [
    'users of an alias',
    10_000,
    (size) => ['PUT', '/v1/functional-aliases/all', { authorizedUsers: times(size, (index) => `u${index}`) }],
  ],
  ['items on a page', 1_000, (size) => ['GET', `/v1/users?limit=${size}`]],
  ['names looked up', 1_000, (size) => ['POST', '/v1/names', { ids: times(size, (index) => `u${index}`) }]],
  [
    "seconds of a token's life",
    366 * 86_400,
    (ttlSeconds) => ['POST', '/v1/tokens', { subject: 'u0', ttlSeconds }],
  ],
  [
    'records in an upload',
    200,
    (size) => ['POST', '/v1/off-network/records', { records: times(size, () => ({})) }],
  ],
])('%s: %i', async (_name, limit, requestOf) => {
  expect((await system.admin.send(...requestOf(limit))).status).toBeLessThan(300);
  expect((await system.admin.send(...requestOf(limit + 1))).body).toMatchObject({
    status: 400,
    field: expect.any(String),
  });
});

it.each([
  ['PUT', '/v1/users/padded', limits.bodyBytes],
  ['PUT', '/v1/groups/padded', limits.groupBodyBytes],
  ['POST', '/v1/imports', limits.groupBodyBytes],
])('bytes in %s %s: %i', async (method, route, limit) => {
  const { url, token } = system.admin;
  const sending = (size) => {
    const outgoing = request(url + route, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-length': size },
      agent: false,
    });
    // One that is too large is refused for what it announces.
    return size > limit ? (outgoing.flushHeaders(), outgoing) : outgoing.end('{}'.padEnd(size));
  };
  const statusOf = async (size) =>
    (
      await once(
        sending(size).on('error', () => undefined),
        'response',
      )
    )[0].destroy().statusCode;
  expect(await statusOf(limit)).toBeLessThan(300);
  expect(await statusOf(limit + 1)).toBe(413);
});

it('entries in an import: 250,000', async () => {
  const dryRun = (size) =>
    system.admin.importDirectory(new Blob([`id\n${times(size, (index) => `n${index}`).join('\n')}`]), {
      dryRun: true,
    });
  expect((await dryRun(250_000)).created).toBe(250_000);
  await expect(dryRun(250_001)).rejects.toThrow('row 250002: A roster may have 250000 users at most');
});

it('messages a second on a stream: 20', async () => {
  const { url, token } = system.admin;
  const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/stream`, ['mcptt.v1', `bearer.${token}`]);
  let pongs = 0;
  socket.on('message', (data) => (pongs += Number(JSON.parse(data).type === 'pong')));
  await once(socket, 'open');
  // They may fall on either side of a second's end.
  times(41, () => socket.send('{"type":"ping"}'));
  expect((await once(socket, 'close'))[0]).toBe(4400);
  expect(pongs).toBeGreaterThanOrEqual(20);
});
