import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { eventually, path } from '@mcptt/client';
import { describe, expect, it } from 'vitest';
import { brigade, clientFor, expectEpisode, refusal, sharedAdmin, uniqueId } from '../brigade.js';

/** A request with exactly these headers and bytes. */
async function raw(api, route, headers, body?) {
  const outgoing = request(api.url + route, {
    method: 'POST',
    headers: { authorization: `Bearer ${api.token}`, ...headers },
  });
  const [response] = await once(outgoing.end(body), 'response');
  return { status: response.statusCode, body: await json(response) };
}

describe('tokens and roles', () => {
  it('refuses a missing, altered, unsigned or expired token', async () => {
    const admin = sharedAdmin();
    const [header, claims, signature] = (await admin.issueToken({ subject: 'someone' })).token.split('.');
    const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const promoted = encode({ ...JSON.parse(Buffer.from(claims, 'base64url').toString()), roles: ['admin'] });

    for (const token of [
      '',
      'nonsense',
      `${header}.${promoted}.${signature}`,
      `${encode({ alg: 'none' })}.${promoted}.`,
    ]) {
      const { status, headers, body } = await admin.as(token).send('GET', '/v1/users');
      expect({ status, code: body.code }).toEqual({ status: 401, code: 'unauthenticated' });
      expect(headers.get('content-type')).toContain('application/problem+json');
    }

    const brief = admin.as(
      (await admin.issueToken({ subject: 'someone', roles: ['admin'], ttlSeconds: 1 })).token,
    );
    await eventually(async () =>
      expect((await brief.send('GET', '/v1/status')).body.detail).toBe('The token has expired.'),
    );
  });

  it('gives each role its routes and no others, and puts tokens and denials in the trail', async () => {
    const { admin, groupId, driver } = await brigade();
    const watcher = uniqueId('watcher');
    const monitor = await clientFor(admin, watcher, ['monitor']);

    expect((await monitor.groupState(groupId)).groupId).toBe(groupId);
    expect((await monitor.episodes({ groupId })).items).toEqual([]);
    expect(await refusal(monitor.putUser(driver.id))).toBe('403 not-authorised');
    for (const api of [monitor, driver.api]) {
      expect(await refusal(api.issueToken({ subject: 'root', roles: ['admin'] }))).toBe('403 not-authorised');
      expect(await refusal(api.putBearerPolicy({}))).toBe('403 not-authorised');
    }
    expect(await refusal(driver.api.episodes())).toBe('403 not-authorised');

    await eventually(async () =>
      expect((await admin.events({ userId: watcher, limit: 2 })).items).toMatchObject([
        { type: 'mcptt.token.issued.v1', actor: 'sip:admin@mcptt.local', data: { roles: ['monitor'] } },
        { type: 'mcptt.request.refused.v1', actor: watcher, data: { request: 'PUT /v1/users/:id' } },
      ]),
    );
  });

  it("lets an integrator act with a user's rights, and names both", async () => {
    const { admin, groupId, driver, medic, trainee } = await brigade();
    const cad = uniqueId('cad');
    const integrator = await clientFor(admin, cad, ['integrator', 'admin']);
    const as = (api, user) => api.with({ 'on-behalf-of': user.id });
    const peril = { groupId, type: 'imminent-peril' };

    expect(await refusal(as(medic.api, driver).groupCall(peril))).toBe('403 not-authorised');
    expect(await refusal(as(integrator, trainee).groupCall(peril))).toBe('403 not-authorised');
    expect(await refusal(as(integrator, trainee).users())).toBe('403 not-authorised');

    const { call } = await as(integrator, driver).groupCall(peril);
    await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id, initiatedVia: cad });
  });

  it('takes the acting user from the token, never from the body', async () => {
    const { groupId, driver, medic } = await brigade();
    const { call } = await driver.api.groupCall({
      groupId,
      type: 'emergency',
      userId: medic.id,
      caller: { userId: medic.id },
    });
    expect(call.raised.initiator).toBe(driver.id);
  });
});

describe('Idempotency-Key', () => {
  it('gives a repeat the first answer, whatever has happened since', async () => {
    const { admin, groupId, driver, medic } = await brigade();
    const send = () =>
      driver.api
        .with({ 'idempotency-key': 'k1' })
        .send('POST', '/v1/group-calls', { groupId, type: 'imminent-peril' });

    const [first, twin] = await Promise.all([send(), send()]);
    await medic.api.acknowledge(first.body.flowId);
    await driver.api.cancel(groupId, 'imminent-peril');
    await driver.api.end(first.body.call.id);

    for (const repeat of [twin, await send()])
      expect([repeat.status, repeat.body]).toEqual([201, first.body]);
    expect(await admin.groupState(groupId)).toMatchObject({ imminentPeril: null, callId: null });
  });

  it("refuses the same key with another body, and keeps callers' keys apart", async () => {
    const { groupId, driver, medic } = await brigade();
    const keyed = (person) => person.api.with({ 'idempotency-key': 'k1' });
    await keyed(driver).groupCall({ groupId, type: 'imminent-peril' });

    expect(await refusal(keyed(driver).groupCall({ groupId, type: 'emergency' }))).toBe(
      '422 idempotency-key-reused',
    );
    expect((await keyed(medic).groupCall({ groupId, type: 'emergency' })).call.type).toBe('emergency');
  });

  it('issues one token for one key', async () => {
    const issue = () =>
      sharedAdmin().with({ 'idempotency-key': 'token-1' }).issueToken({ subject: 'someone' });
    expect(await issue()).toEqual(await issue());
  });
});

describe('bodies', () => {
  it('names what is wrong with a request', async () => {
    const { groupId, driver } = await brigade();
    const problem = async (body) => (await raw(driver.api, '/v1/group-calls', {}, body)).body;

    expect(await problem('{"type":')).toMatchObject({ status: 400, code: 'invalid-request', field: 'body' });
    expect(await problem('null')).toMatchObject({ status: 400, field: 'body' });
    expect(await problem('{"type":"panic"}')).toMatchObject({ status: 400, field: 'type' });
    expect(await problem(JSON.stringify({ groupId, location: 'here' }))).toMatchObject({
      status: 400,
      field: 'location',
    });
    expect(await problem(JSON.stringify({ type: 'emergency', groupId: 'x'.repeat(250) }))).toMatchObject({
      status: 400,
      field: 'groupId',
    });
    expect((await driver.api.send('GET', '/v1/groups/%E0%A4%A/state')).body).toMatchObject({
      status: 400,
      code: 'invalid-request',
    });
    expect((await driver.api.send('GET', '/v1/bearers?limit=1001')).body).toMatchObject({
      status: 400,
      field: 'limit',
    });
    expect((await driver.api.send('GET', '/v1/nothing')).body).toMatchObject({
      status: 404,
      code: 'not-found',
    });
  });

  it('takes 1 MiB, and more only for a group', async () => {
    const { admin, groupId, driver } = await brigade();
    const padded = (size) => JSON.stringify({ groupId }).padEnd(size);
    expect((await raw(driver.api, '/v1/group-calls', {}, padded(1024 * 1024))).status).toBe(201);
    const declared = await raw(driver.api, '/v1/group-calls', { 'content-length': String(1024 * 1024 + 1) });
    expect(declared.body).toMatchObject({ status: 413, code: 'too-large' });

    const headers = { authorization: `Bearer ${admin.token}` };
    const group = await fetch(admin.url + path`/v1/groups/${groupId}`, {
      method: 'PUT',
      headers,
      body: '{}'.padEnd(2 * 1024 * 1024),
    });
    expect(group.status).toBe(200);
  });

  it.each([
    ['labelled as a form', { 'content-type': 'application/x-www-form-urlencoded' }, ''],
    ['with a byte-order mark', { 'content-type': 'application/json' }, '\uFEFF'],
    [
      'from a client that offers HTTP/2',
      { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' },
      '',
    ],
  ])('takes an emergency %s', async (_how, headers, prefix) => {
    const { groupId, driver } = await brigade();
    const { status } = await raw(
      driver.api,
      '/v1/group-calls',
      headers,
      prefix + JSON.stringify({ groupId, type: 'emergency' }),
    );
    expect(status).toBe(201);
  });

  it('replaces characters that cannot be stored, and keeps all other text as it is', async () => {
    const { admin, groupId, driver } = await brigade();
    const { call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
    const text = `'); DROP TABLE trail; -- \\u0000 "\n<b>🚒`;
    await driver.api.cancel(groupId, 'imminent-peril', { reason: `\u0000\ud800${text}` });
    await expectEpisode(admin, call.raised.episodeId, { reason: `\uFFFD\uFFFD${text}` });
  });
});

it('serves health, the OpenAPI document and its page without a token', async () => {
  const get = (route) => fetch(sharedAdmin().url + route);
  for (const route of ['/health/live', '/health/ready', '/docs/swagger-ui-bundle.js'])
    expect((await get(route)).status).toBe(200);
  expect(await (await get('/docs')).text()).toContain('swagger-ui');

  const text = await (await get('/openapi.json')).text();
  const { paths, components } = JSON.parse(text);
  const call = paths['/v1/group-calls'].post;
  expect(call.requestBody.content['application/json'].schema.properties.type.enum).toContain(
    'imminent-peril',
  );
  expect(Object.keys(call.responses)).toEqual(['200', '201', 'default']);
  expect(paths['/v1/audit/episodes'].get.parameters.map((parameter) => parameter.name)).toContain('kind');
  for (const [, name] of text.matchAll(/"\$ref":"([^"]+)"/g))
    expect(components.schemas).toHaveProperty(name.replace('#/components/schemas/', ''));
});

it.each(['', 'json', 'text/plain'])('takes an emergency whose Content-Type is %j', async (label) => {
  const { groupId, driver } = await brigade();
  const { call } = await driver.api.with({ 'content-type': label }).groupCall({ groupId, type: 'emergency' });
  expect(call.type).toBe('emergency');
});
