import { once } from 'node:events';
import { promisify } from 'node:util';
import { status } from '@grpc/grpc-js';
import { eventually } from '@mcptt/client';
import { expect, inject, it } from 'vitest';
import { brigade, expectEpisode, sharedAdmin, uniqueId } from '../brigade.js';
import { grpcClient, stubOf } from '../grpc.js';

const grpcOf = ({ token }, headers?) => grpcClient(inject('system').grpc, token, { headers });
const failure = (call) =>
  call.then(
    () => expect.unreachable('the call was accepted'),
    (error) => [status[error.code], ...error.metadata.get('mcptt-code')].join(' '),
  );

it('cancels by one interface what the other raised, in both directions', async () => {
  const { admin, groupId, driver, dispatcher } = await brigade();
  const location = { latitude: 0, longitude: 32.5 };
  const { call } = await grpcOf(driver.api).call('RequestGroupCall', {
    groupId,
    type: 'imminent-peril',
    location: { longitude: 32.5 },
  });
  expect(call.raised).toMatchObject({ initiator: driver.id, location });
  await dispatcher.api.cancel(groupId, 'imminent-peril');
  await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id, endedBy: dispatcher.id });

  const { episodeId } = (await driver.api.groupCall({ groupId, type: 'emergency' })).call.raised;
  const { flowId, state } = await grpcOf(dispatcher.api).call('CancelGroupEmergency', {
    groupId,
    reason: 'Ärger vorbei',
  });
  expect(state.emergency).toBeUndefined();
  await expectEpisode(admin, episodeId, { reason: 'Ärger vorbei' });
  const { events } = await grpcOf(admin).call('GetFlow', { flowId });
  expect(events.find((event) => event.type.includes('emergency.ended')).data.fields.reason).toEqual({
    stringValue: 'Ärger vorbei',
  });
});

it('has an RPC for every route', async () => {
  const { paths } = (await sharedAdmin().send('GET', '/openapi.json')).body;
  const routes = Object.entries(paths).filter(([path]) => path.startsWith('/v1/'));
  const ids = routes.flatMap(([, item]) => Object.values(item).map((operation) => operation.operationId));
  const stub = stubOf(
    'libs/contracts/proto/mcptt/v1/mcptt.proto',
    'mcptt.v1.McpttService',
    inject('system').grpc,
  );
  expect(new Set(ids).size).toBe(ids.length);
  expect(ids.filter((id) => !stub[id])).toEqual([]);
});

it('refuses what REST refuses, with the same codes', async () => {
  const { groupId, driver, trainee } = await brigade();
  const asDriver = grpcOf(driver.api);
  expect(await failure(grpcOf({}).call('GetIdentity'))).toBe('UNAUTHENTICATED unauthenticated');
  expect(await failure(grpcOf(trainee.api).call('RequestGroupCall', { groupId, type: 'emergency' }))).toBe(
    'PERMISSION_DENIED not-authorised',
  );
  expect(await failure(asDriver.call('ListUsers'))).toBe('PERMISSION_DENIED not-authorised');
  expect(await failure(asDriver.call('CancelImminentPeril', { groupId }))).toBe(
    'FAILED_PRECONDITION not-in-progress',
  );
  expect(await failure(asDriver.call('GetCall', { callId: '../me?' }))).toBe('NOT_FOUND not-found');
  for (const request of [{}, { groupId: '..' }, { groupId: 'two words' }])
    expect(await failure(asDriver.call('GetGroupState', request))).toBe('INVALID_ARGUMENT invalid-request');
});

it('shares idempotency keys with REST, and acts on behalf of a user', async () => {
  const { admin, groupId, driver } = await brigade();
  const integrator = admin.as(
    (await admin.issueToken({ subject: uniqueId('cad'), roles: ['integrator'] })).token,
  );
  const headers = { 'idempotency-key': 'press-1', 'on-behalf-of': driver.id };
  const request = { groupId, type: 'imminent-peril' };
  const first = await integrator.with(headers).groupCall(request);
  expect(await grpcOf(integrator, headers).call('RequestGroupCall', request)).toMatchObject({
    flowId: first.flowId,
  });
});

it('manages the directory, and carries files both ways', async () => {
  const admin = grpcOf(sharedAdmin());
  const [userId, groupId] = [uniqueId('user'), uniqueId('group')];
  const content = Buffer.from(`id,groups\n${userId},${groupId}`);
  expect(await admin.call('ImportDirectory', { content, dryRun: true })).toMatchObject({ created: 2 });
  expect(await admin.call('ImportDirectory', { content })).toMatchObject({ created: 2 });
  expect(await admin.call('PutUser', { id: userId, maxAffiliations: 0 })).toMatchObject({
    maxAffiliations: 0,
  });
  expect(
    await admin.call('PutGroup', { id: groupId, allowAlert: false, members: [{ userId }] }),
  ).toMatchObject({ allowAlert: false, allowEmergency: true });
  expect((await admin.call('GetBearerPolicy')).levels.emergency.resPrio).toMatch(/^PRIO_/);

  const download = admin.stream('ExportDirectory', {});
  expect((await download.ended).code).toBe(status.OK);
  expect(JSON.parse(Buffer.concat(download.messages.map(({ chunk }) => chunk))).users).toContainEqual({
    id: userId,
    maxAffiliations: 0,
  });
});

it('streams the same notifications, and resumes from a cursor', async () => {
  const { groupId, driver, medic } = await brigade();
  const { messages } = grpcOf(medic.api).stream('Subscribe', {});
  await eventually(() => expect(messages[0].snapshot.groups).toMatchObject([{ groupId }]));
  await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  const changed = await medic.stream.heard('group.state-changed');

  const resumed = grpcOf(medic.api).stream('Subscribe', { after: messages[0].snapshot.cursor });
  await eventually(() => {
    expect(messages[2].notification).toMatchObject({
      cursor: changed.cursor,
      state: { imminentPeril: { initiator: driver.id } },
    });
    expect(resumed.messages).toEqual(messages.slice(1));
  });
});

it('ends a stream when its token expires, unless it is renewed in place', async () => {
  const { admin, groupId, driver, medic } = await brigade();
  const brief = grpcOf(await admin.issueToken({ subject: medic.id, ttlSeconds: 3 }));
  const [plain, renewed, stolen] = [
    brief.stream('Subscribe', {}),
    brief.stream('SubscribeRenewable'),
    brief.stream('SubscribeRenewable'),
  ];
  for (const request of [{}, { token: medic.api.token }]) renewed.call.write(request);
  for (const request of [{}, { token: driver.api.token }]) stolen.call.write(request);

  expect(await stolen.ended).toMatchObject({
    code: status.UNAUTHENTICATED,
    details: expect.stringContaining('another user'),
  });
  expect(await plain.ended).toMatchObject({
    code: status.UNAUTHENTICATED,
    details: 'The token has expired.',
  });
  await driver.api.groupCall({ groupId });
  await eventually(() => expect(renewed.messages[1].notification.type).toBe('call.incoming'));
});

it('answers health checks and reflection without a token', async () => {
  const { grpc } = inject('system');
  const health = stubOf(
    'node_modules/grpc-health-check/proto/health/v1/health.proto',
    'grpc.health.v1.Health',
    grpc,
  );
  await eventually(async () =>
    expect(await promisify(health.check.bind(health))({ service: '' })).toEqual({ status: 1 }),
  );

  const file = 'node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto';
  const call = stubOf(file, 'grpc.reflection.v1.ServerReflection', grpc).serverReflectionInfo();
  const ask = async (request) => (call.write(request), (await once(call, 'data'))[0]);
  expect((await ask({ listServices: '*' })).listServicesResponse.service).toContainEqual({
    name: 'mcptt.v1.McpttService',
  });
  const { fileDescriptorProto } = (await ask({ fileContainingSymbol: 'mcptt.v1.McpttService' }))
    .fileDescriptorResponse;
  expect(fileDescriptorProto[0].toString('latin1')).toContain('CancelImminentPeril');
  call.end();
});
