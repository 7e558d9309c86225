/** Rule 29. */
import { once } from 'node:events';
import { request } from 'node:http';
import { status } from '@grpc/grpc-js';
import { eventually, path } from '@mcptt/client';
import { expect, inject, it } from 'vitest';
import { brigade, clientFor, listen, refusal, sharedAdmin, uniqueId } from '../brigade.js';
import { grpcClient } from '../grpc.js';
import { browser, inCall, radio } from '../voice.js';

const grpcOf = ({ token }) => grpcClient(inject('system').grpc, token);

it("ends a user's tokens, streams and voice, and keeps their emergency and their place in the call", async () => {
  const { admin, groupId, callId, driver, medic } = await inCall();
  await driver.api.upgrade(callId, { type: 'emergency' });
  const [voice, page, other] = [
    await radio(driver, callId),
    await browser(driver, callId),
    await radio(medic, callId),
  ];
  const subscription = grpcOf(driver.api).stream('Subscribe', {});
  await eventually(() => expect(subscription.messages).not.toEqual([]));
  expect((await driver.api.requestFloor(callId)).result).toBe('granted');
  const cut = once(voice, 'close');

  await grpcOf(admin).call('RevokeUser', { userId: driver.id });
  expect(await refusal(driver.api.me())).toBe('401 unauthenticated');
  const renewed = { api: await clientFor(admin, driver.id) };
  expect(await driver.stream.closed).toBe(4401);
  expect(await subscription.ended).toMatchObject({ code: status.UNAUTHENTICATED });
  expect(await page.closed).toBeOneOf([4401, 4410]);
  expect(await cut).toEqual(['gone']);
  await expect(listen(driver.api)).rejects.toThrow('401');
  await eventually(async () => {
    const { items } = await admin.events({ groupId, type: 'mcptt.floor.idle.v1' });
    expect(items.at(-1).data).toMatchObject({ userId: driver.id, cause: 'released' });
  });

  expect((await renewed.api.groupState(groupId)).emergency.initiator).toBe(driver.id);
  const next = await radio(renewed, callId);
  await renewed.api.requestFloor(callId);
  next.say('back');
  await other.hears('back');
  const { items } = await admin.events({ userId: driver.id, type: 'mcptt.user.revoked.v1' });
  expect(items).toMatchObject([{ actor: 'sip:admin@mcptt.local', data: { userId: driver.id } }]);
});

it("ends a deleted admin's roles, and gives none of it to a user made later under that id", async () => {
  const [admin, id] = [sharedAdmin(), uniqueId('chief')];
  await admin.putUser(id);
  const chief = await clientFor(admin, id, ['admin']);
  const stream = await listen(chief);

  await admin.deleteUser(id);
  for (const attempt of [() => chief.events(), () => chief.issueToken({ subject: id, roles: ['admin'] })])
    expect(await refusal(attempt())).toBe('401 unauthenticated');
  expect(await stream.closed).toBe(4401);
  expect(await refusal(admin.issueToken({ subject: id }))).toBe('409 conflict');

  await admin.putUser(id);
  expect((await (await clientFor(admin, id)).me()).userId).toBe(id);
  expect(await refusal(chief.me())).toBe('401 unauthenticated');
});

it('revokes a subject who never was a user, only for an admin, and once for each Idempotency-Key', async () => {
  const [admin, id] = [sharedAdmin(), uniqueId('wall')];
  const wall = await clientFor(admin, id, ['monitor']);
  expect(await refusal(wall.revokeUser(id))).toBe('403 not-authorised');

  const revoke = () => admin.with({ 'idempotency-key': id }).send('POST', path`/v1/users/${id}/revoke`);
  expect((await revoke()).status).toBe(204);
  const renewed = await clientFor(admin, id, ['monitor']);
  expect((await revoke()).status).toBe(204);
  expect(await refusal(wall.me())).toBe('401 unauthenticated');
  expect((await renewed.me()).roles).toEqual(['monitor']);
});

it('ends what an integrator has opened when it, or its user, is revoked; and lets it act for no deleted user', async () => {
  const { admin, groupId, callId, driver, medic, trainee } = await inCall();
  const id = uniqueId('cad');
  const integrator = await clientFor(admin, id, ['integrator']);
  const open = async (person) => {
    const api = integrator.with({ 'on-behalf-of': person.id });
    const [stream, voice] = [await listen(api), await radio({ api }, callId)];
    return { api, ended: Promise.all([stream.closed, once(voice, 'close')]) };
  };

  const first = await open(driver);
  await admin.revokeUser(driver.id);
  expect(await first.ended).toEqual([4401, ['gone']]);
  const second = await open(driver);

  await admin.deleteUser(medic.id);
  const [asMedic, monitor] = [integrator.with({ 'on-behalf-of': medic.id }), await listen(admin)];
  expect(await refusal(asMedic.me())).toBe('403 not-authorised');
  const { status, body } = await asMedic.send('POST', '/v1/group-calls', { groupId, type: 'emergency' });
  expect(status).toBe(403);
  await monitor.heard('raise.refused', body.flowId);

  await admin.revokeUser(id);
  expect(await second.ended).toEqual([4401, ['gone']]);
  expect(await refusal(second.api.me())).toBe('401 unauthenticated');
  expect((await trainee.api.me()).userId).toBe(trainee.id);
});

it('refuses a request whose body was held back until after the revocation', async () => {
  const { admin, groupId, driver } = await brigade();
  const outgoing = request(`${admin.url}/v1/alerts`, {
    method: 'POST',
    headers: { authorization: `Bearer ${driver.api.token}`, expect: '100-continue' },
  });
  await once(outgoing, 'continue');
  await admin.revokeUser(driver.id);
  const [response] = await once(outgoing.end(JSON.stringify({ groupId })), 'response');
  expect(response.resume().statusCode).toBe(401);
});
