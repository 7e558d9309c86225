import { once } from 'node:events';
import { eventually } from '@mcptt/client';
import { runSql, startPostgres } from '@mcptt/testing';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { brigade, clientFor, listen, uniqueId } from '../brigade.js';
import { scratch, up } from '../local.js';

const status = async (api, route, body?) => (await api.send('POST', route, body)).status;

it("limits a user's rate, and an address's without a token, but never for a first emergency or a cancel", async () => {
  const { admin } = await up(scratch(), ['--no-sample'], { MCPTT_RATE_LIMIT: '1' });
  const { groupId, driver, medic, trainee } = await brigade({ admin });
  const raise = (type) => ['/v1/group-calls', { groupId, type }];
  /** Among others that use up whatever the bucket has gained. */
  const whileLimited = async ({ api }, [route, body]) => {
    const replies = await Promise.all(Array.from({ length: 12 }, () => api.send('GET', '/v1/me')));
    expect(replies.find((reply) => reply.status === 429).headers.get('retry-after')).toBe('1');
    return status(api, route, body);
  };
  const isLimited = (person, request) =>
    eventually(async () => expect(await whileLimited(person, request)).toBe(429));

  await isLimited(driver, raise('normal'));
  await isLimited(trainee, raise('emergency'));
  expect(await whileLimited(driver, raise('imminent-peril'))).toBeLessThan(300);
  expect(await whileLimited(driver, raise('emergency'))).toBe(200);
  await isLimited(driver, raise('emergency'));
  expect(await whileLimited(driver, ['/v1/alerts', { groupId }])).toBe(201);
  expect(await whileLimited(driver, ['/v1/private-calls', { to: medic.id, type: 'emergency' }])).toBe(201);
  const { flowId } = await medic.stream.heard('call.upgraded');
  expect(await whileLimited(medic, [`/v1/flows/${flowId}/acknowledge`])).toBe(204);
  await isLimited(trainee, [`/v1/groups/${groupId}/emergency/cancel`]);
  expect(await whileLimited(driver, [`/v1/groups/${groupId}/emergency/cancel`])).toBe(200);
  expect(await whileLimited(driver, [`/v1/users/${driver.id}/emergency/cancel`])).toBe(200);

  const [stranger, unseen] = [admin.as('forged'), await clientFor(admin, driver.id)];
  await eventually(async () => {
    const flood = await Promise.all(
      Array.from({ length: 150 }, () => status(stranger, ...raise('emergency'))),
    );
    expect(flood).toContain(429);
  });
  expect(await status(unseen, ...raise('emergency'))).toBe(200);
});

it('sheds ordinary work and false claims, while an emergency and its answers go through', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.close());
  const { admin } = await up(scratch(), ['--no-sample'], {
    DATABASE_URL: postgres.url,
    MCPTT_CONCURRENCY: '1',
  });
  const { groupId, driver, medic, trainee } = await brigade({ admin });

  // Searches that hang are the load: each keeps the gateway's one place for as long as it may.
  const locker = new pg.Client(postgres.url);
  await locker.connect();
  await locker.query('BEGIN; LOCK audit.episodes');
  const searches = Array.from({ length: 40 }, () => admin.send('GET', '/v1/audit/episodes'));
  const waiting = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock'";
  await eventually(async () => expect((await runSql(postgres.url, waiting)).length).toBeGreaterThan(1));

  const shed = [
    medic.api.send('POST', '/v1/group-calls', { groupId }),
    trainee.api.send('POST', '/v1/group-calls', { groupId, type: 'emergency' }),
  ];
  const more = Array.from({ length: 40 }, () => admin.send('GET', '/v1/audit/episodes'));
  const { flowId } = await driver.api.groupCall({ groupId, type: 'emergency' });
  await medic.stream.heard('call.incoming', flowId);
  await medic.api.acknowledge(flowId);
  expect((await (await listen(medic.api)).snapshot()).groups[0].emergency.initiator).toBe(driver.id);
  await driver.api.cancel(groupId, 'emergency');

  for (const { status, body, headers } of await Promise.all(shed))
    expect([status, body.code, headers.get('retry-after')]).toEqual([503, 'overloaded', '1']);
  await locker.end();
  await Promise.all([...searches, ...more]);
});

it('drops a reader that has stalled, who resumes; and nobody waits for them', async () => {
  const { admin } = await up(scratch(), ['--no-sample']);
  const { groupId, members, driver, medic, trainee } = await brigade({
    admin,
    group: { delivery: 'multicast' },
  });
  // Long ids make large frames.
  const extras = Array.from({ length: 96 }, () => ({ userId: uniqueId('x'.repeat(220)) }));
  const groups = [{ id: groupId, delivery: 'multicast', members: [...members, ...extras] }];
  await admin.importDirectory(
    new Blob([JSON.stringify({ users: extras.map(({ userId: id }) => ({ id })), groups })]),
  );
  await Promise.all(extras.map(({ userId }) => admin.affiliate(groupId, userId)));
  await trainee.stream.close();

  const stalled = new WebSocket(`${admin.url.replace('http', 'ws')}/v1/stream`, [
    'mcptt.v1',
    `bearer.${trainee.api.token}`,
  ]);
  let { cursor } = JSON.parse((await once(stalled, 'message'))[0]);
  stalled.on('message', (data) => ({ cursor } = JSON.parse(data))).pause();
  const streams = async () =>
    /^mcptt_streams (\d+)/m.exec(
      await (
        await fetch(`${admin.url}/metrics`, { headers: { authorization: `Bearer ${admin.token}` } })
      ).text(),
    )[1];
  for (let round = 0; (await streams()) === '4'; round++) {
    expect(round, 'rounds until it is dropped').toBeLessThan(400);
    await driver.api.groupCall({ groupId, type: 'imminent-peril' });
    await medic.stream.heard(
      'group.state-changed',
      (await driver.api.cancel(groupId, 'imminent-peril')).flowId,
    );
  }

  stalled.resume();
  expect((await once(stalled, 'close'))[0]).toBe(1006);
  const resumed = await listen(trainee.api, cursor);
  await eventually(() =>
    expect(resumed.frames).toEqual(medic.stream.frames.filter((frame) => frame.cursor > cursor)),
  );
});
