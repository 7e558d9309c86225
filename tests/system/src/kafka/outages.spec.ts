import { randomUUID } from 'node:crypto';
import { credentials, Client as GrpcClient, status } from '@grpc/grpc-js';
import { Client, eventually, path } from '@mcptt/client';
import { DistributedSystem, kafkaClient, unforgiving } from '@mcptt/testing';
import { Partitioners } from 'kafkajs';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { brigade, everyone, expectBearers, expectEpisode, listen, uniqueId } from '../brigade.js';
import { grpcClient } from '../grpc.js';

let system;
beforeAll(async () => {
  system = await DistributedSystem.start();
});
afterAll(() => system?.close());

const flowTypes = async (admin, flowId) => (await admin.flow(flowId)).events.map((event) => event.type);

it('gets an emergency to the members with the broker stopped; bearers and audit catch up afterwards', async () => {
  const team = await brigade({ admin: system.admin });
  const { admin, groupId, driver, medic } = team;
  await system.kafka.stop();

  const { flowId, call } = await driver.api.groupCall({ groupId, type: 'emergency' });
  expect((await medic.stream.heard('call.incoming')).call.raised.initiator).toBe(driver.id);
  await medic.api.acknowledge(flowId);
  expect((await admin.send('GET', '/health/ready')).status).toBe(200);
  expect((await admin.bearers({ callId: call.id })).items).toEqual([]);
  const newcomer = uniqueId('newcomer');
  expect((await admin.send('PUT', path`/v1/users/${newcomer}`)).status).toBe(202);
  expect((await admin.status()).services['call-control'].failing).toHaveProperty(['Kafka relay']);

  const askedAt = performance.now();
  const [episodes, episode, exported, ...others] = await Promise.all([
    admin.episodes({ groupId }),
    admin.send('GET', `/v1/audit/episodes/${call.raised.episodeId}`),
    admin.exportTrail({ groupId }),
    admin.events({ groupId }),
    admin.checkpoint(),
    admin.verify(),
  ]);
  expect(performance.now() - askedAt).toBeLessThan(5_000);
  expect(episodes).toEqual({ items: [], next: null, behind: true });
  expect(episode.body).toMatchObject({ status: 404, detail: expect.stringContaining('behind') });
  expect(exported.headers.get('mcptt-behind')).toBe('true');
  expect(others.map(({ behind }) => behind)).toEqual([true, true, true]);
  const overGrpc = grpcClient(system.grpc, admin.token).stream('ExportTrail', { groupId });
  expect((await overGrpc.ended).metadata.get('mcptt-behind')).toEqual(['true']);

  await system.kafka.start();
  await system.untilFlowing();

  await expectBearers(admin, call.id, ...everyone(team, 'emergency'));
  await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id });
  await eventually(async () => {
    const steps = [
      'mcptt.bearers.unconfirmed.v1',
      'mcptt.member.acknowledged.v1',
      'mcptt.bearers.adjusted.v1',
    ];
    expect((await flowTypes(admin, flowId)).filter((type) => steps.includes(type))).toEqual(steps);
  });
  await eventually(() => admin.userState(newcomer));
  expect((await admin.verify()).valid).toBe(true);
  await eventually(async () => expect(await admin.episodes({ groupId })).not.toHaveProperty('behind'));
});

it('shows a raise at once while another service is frozen, whose log it reads without it', async () => {
  const { admin, groupId, driver } = await brigade({ admin: system.admin });
  const { child } = system.process('group-management').command;
  child.kill('SIGSTOP');
  onTestFinished(() => void child.kill('SIGCONT'));

  const { call } = await driver.api.groupCall({ groupId, type: 'emergency' });
  const askedAt = performance.now();
  expect(await admin.episode(call.raised.episodeId)).toMatchObject({ initiatedBy: driver.id });
  expect(performance.now() - askedAt).toBeLessThan(3_000);
  await eventually(async () => expect(await admin.episodes({ groupId })).not.toHaveProperty('behind'));
});

it('needs only the gateway and call control for an emergency, and bearers converge on the present state', async () => {
  const team = await brigade({ admin: system.admin });
  const { admin, groupId, driver, medic, dispatcher, trainee } = team;
  const others = ['bearer-policy', 'audit', 'group-management'].map((service) => system.process(service));
  await Promise.all(others.map((process) => process.stop()));

  const { flowId, call } = await driver.api.groupCall({ groupId, type: 'emergency' });
  await medic.stream.heard('call.incoming');
  await trainee.api.decline(flowId);
  await dispatcher.api.cancel(groupId, 'emergency');
  expect((await admin.send('GET', '/v1/bearers')).body).toMatchObject({ status: 503, code: 'unavailable' });

  await Promise.all(others.map((process) => process.start()));
  await expectBearers(admin, call.id, [driver, 'emergency'], [medic, 'normal'], [dispatcher, 'normal']);
  await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id, endedBy: dispatcher.id });
  await system.untilFlowing();
});

it('parks a bad message, skips a repeated one, and goes on', async () => {
  const { admin, groupId, driver, medic } = await brigade({ admin: system.admin });
  const [saved] = await eventually(async () => {
    const { items } = await admin.events({ groupId, type: 'mcptt.group.saved.v1' });
    expect(items).toHaveLength(1);
    return items;
  });
  const broken = { ...saved, id: crypto.randomUUID(), data: { groupId } };
  const unstorable = { ...saved, id: crypto.randomUUID(), type: 'mcptt.future.v1', correlationid: '\u0000' };

  const producer = kafkaClient(system.kafka.address).producer({
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  const values = ['{not json', null, ...[broken, unstorable, saved].map((event) => JSON.stringify(event))];
  await producer.send({
    topic: 'mcptt.group-management.events',
    messages: values.map((value) => ({ key: groupId, value })),
  });
  await producer.disconnect();

  // This write has the same key, so it queues behind them all.
  const write = await admin.send('PUT', path`/v1/groups/${groupId}`, { members: [{ userId: driver.id }] });
  expect(write.status).toBe(200);
  expect((await admin.groupState(groupId)).affiliated).not.toContain(medic.id);
  await eventually(async () => {
    expect((await admin.status()).services).toMatchObject({
      'call-control': { parked: 3 },
      audit: { parked: 3 },
    });
    const ids = (await admin.events({ groupId, type: 'mcptt.group.saved.v1' })).items.map(
      (event) => event.id,
    );
    expect(ids.filter((id) => id !== broken.id)).toEqual([saved.id, expect.any(String)]);
  });
});

it("publishes a group's events as CloudEvents, on one partition and in order", async () => {
  const { groupId, driver } = await brigade({ admin: system.admin });
  await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  await driver.api.cancel(groupId, 'imminent-peril');

  const received = [];
  const consumer = kafkaClient(system.kafka.address).consumer({
    groupId: 'an-integrator',
    maxWaitTimeInMs: 100,
    retry: { retries: 5 },
  });
  onTestFinished(() => consumer.disconnect());
  await consumer.subscribe({ topic: 'mcptt.call-control.events', fromBeginning: true });
  await consumer.run({
    eachMessage: async ({ partition, message }) => {
      if (String(message.key) === groupId) received.push({ partition, ...JSON.parse(message.value) });
    },
  });

  await eventually(() => expect(received.map((event) => event.type)).toContain('mcptt.flow.confirmed.v1'));
  expect(new Set(received.map((event) => event.partition)).size).toBe(1);
  expect(received.map((event) => event.sequence)).toEqual(received.map((event) => event.sequence).sort());
  expect(received.find((event) => event.type === 'mcptt.imminent-peril.started.v1')).toMatchObject({
    specversion: '1.0',
    actor: driver.id,
  });
});

it('finishes on restart a flow that a crash cut off', async () => {
  const { admin, groupId, driver, medic } = await brigade({ admin: system.admin });
  const [callControl, bearerPolicy] = [system.process('call-control'), system.process('bearer-policy')];
  await bearerPolicy.stop();
  await callControl.stop();
  await callControl.start({ MCPTT_BEARER_WAIT_MS: '5000' });
  await eventually(() => admin.groupState(groupId));

  const raise = () =>
    driver.api
      .with({ 'idempotency-key': 'k' })
      .send('POST', '/v1/group-calls', { groupId, type: 'emergency' });
  const cutOff = raise();
  await eventually(async () => expect((await admin.groupState(groupId)).emergency).not.toBeNull());
  await callControl.stop('SIGKILL');
  expect((await cutOff).status).toBe(503);
  expect(medic.stream.frames.map((frame) => frame.type)).toEqual(['snapshot']);
  await eventually(async () => expect((await admin.send('GET', '/health/ready')).status).toBe(503));

  await callControl.start();
  const { flowId, call } = await medic.stream.heard('call.incoming');
  expect(await raise()).toMatchObject({
    status: 201,
    body: { flowId, call: { id: call.id, state: 'established' } },
  });

  await bearerPolicy.start();
  await system.untilFlowing();
});

it('gives two users raising at once, through two copies of call control, one call with both initiators', async () => {
  const copy = await system.addCopy('call-control');
  const gateway = await system.addCopy('gateway', { MCPTT_CALL_CONTROL_ADDRESS: `127.0.0.1:${copy.port}` });
  const viaCopy = (api) => new Client(`http://127.0.0.1:${gateway.port}`, api.token);
  await eventually(async () =>
    expect((await viaCopy(system.admin).send('GET', '/health/ready')).status).toBe(200),
  );
  await system.untilFlowing();

  for (let round = 0; round < 10; round++) {
    const { admin, groupId, driver, medic, trainee } = await eventually(() =>
      brigade({ admin: system.admin }),
    );
    const elsewhere = await listen(viaCopy(trainee.api));
    const request = { groupId, type: 'emergency' };

    const replies = await Promise.all(
      [driver.api, viaCopy(medic.api)].map((api) => api.send('POST', '/v1/group-calls', request)),
    );

    expect(replies.map((reply) => reply.status).sort()).toEqual([200, 201]);
    expect(replies[0].body.call.id).toBe(replies[1].body.call.id);
    const { emergency } = await admin.groupState(groupId);
    expect(emergency.initiators.toSorted()).toEqual([driver.id, medic.id]);
    expect((await viaCopy(admin).groupState(groupId)).emergency).toEqual(emergency);
    await expectEpisode(admin, emergency.episodeId, { initiators: emergency.initiators });

    // Both copies tell the same story, under the same cursors, and each flow goes on exactly once.
    for (const stream of [trainee.stream, elsewhere]) {
      await Promise.all(replies.map((reply) => stream.heard('group.state-changed', reply.body.flowId)));
      await stream.heard('raise.repeated');
    }
    expect(elsewhere.frames.slice(1)).toEqual(trainee.stream.frames.slice(1));
    expect(elsewhere.frames.map((frame) => frame.type).sort()).toEqual([
      'call.incoming',
      'call.incoming',
      'group.state-changed',
      'group.state-changed',
      'raise.repeated',
      'snapshot',
    ]);
  }
});

it('takes no command from a stranger, nor from a service with another secret', async () => {
  const address = `127.0.0.1:${system.process('call-control').port}`;
  const plain = new GrpcClient(address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const trusting = new GrpcClient(
    address,
    credentials.createSsl(null, null, null, { rejectUnauthorized: false }),
    {
      'grpc.enable_http_proxy': 0,
      'grpc.ssl_target_name_override': 'mcptt.internal',
    },
  );
  for (const client of [plain, trusting]) {
    const error = await new Promise((resolve) =>
      client.makeUnaryRequest('/mcptt.internal.v1.call-control/status', Buffer.from, String, '{}', resolve),
    );
    client.close();
    expect(error).toMatchObject({ code: status.UNAVAILABLE });
  }

  const foreign = await system.addCopy('gateway', { MCPTT_SERVICE_SECRET: randomUUID() });
  onTestFinished(() => foreign.stop());
  // Call control tells it nothing, not even whose tokens are revoked.
  const { body } = await new Client(`http://127.0.0.1:${foreign.port}`, system.admin.token, unforgiving).send(
    'GET',
    '/v1/status',
  );
  expect(body).toMatchObject({
    status: 503,
    detail: expect.stringContaining('Call control has not answered'),
  });
});

it('breaks off an export when audit stops, so that a part cannot pass for the whole', async () => {
  const { admin } = system;
  const users = Array.from({ length: 6_000 }, (_, index) => ({
    id: `filler-${index}`,
    displayName: 'x'.repeat(1_000),
  }));
  await admin.importDirectory(new Blob([JSON.stringify({ users })]));
  await eventually(async () => expect((await admin.checkpoint()).position).toBeGreaterThan(12_000), 60_000);

  const unread = await admin.exportTrail();
  await system.process('audit').stop();
  await expect(unread.text()).rejects.toThrow('terminated');
  await system.process('audit').start();
});
