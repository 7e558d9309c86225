import { eventually } from '@mcptt/client';
import { expect, it } from 'vitest';
import { brigade, privateCall, refusal } from '../brigade.js';
import { inCall } from '../voice.js';

const granted = { result: 'granted' };
const queued = (position) => ({ result: 'queued', position });

it('grants, queues and passes on the floor, telling everyone', async () => {
  const { admin, driver, medic, trainee, callId } = await inCall();
  expect(await driver.api.requestFloor(callId)).toEqual(granted);
  expect((await admin.getCall(callId)).talker).toBe(driver.id);
  await driver.stream.heard('floor.granted');
  expect(await medic.stream.heard('floor.taken')).toMatchObject({
    by: driver.id,
    call: { talker: driver.id },
  });
  expect([await medic.api.requestFloor(callId), await trainee.api.requestFloor(callId)]).toEqual([
    queued(1),
    queued(2),
  ]);

  await trainee.api.releaseFloor(callId);
  expect(await driver.api.releaseFloor(callId)).toEqual({ result: 'released' });
  await medic.stream.heard('floor.granted');
  await medic.api.releaseFloor(callId);
  expect(await trainee.stream.heard('floor.idle')).toMatchObject({
    userId: medic.id,
    cause: 'released',
    call: { talker: null },
  });
});

it('lets a peril initiator override an ordinary talker and an emergency override them, and keeps the record', async () => {
  const { admin, groupId, driver, medic, dispatcher, trainee, callId } = await inCall();
  await trainee.api.requestFloor(callId);
  const raise = ({ api }, type) => api.upgrade(callId, { type, implicitFloorRequest: true });

  expect((await raise(driver, 'imminent-peril')).floor).toEqual(granted);
  expect(await trainee.stream.heard('floor.revoked')).toMatchObject({ cause: 'pre-empted', by: driver.id });
  const emergency = await raise(medic, 'emergency');
  expect([emergency.floor, emergency.call.talker]).toEqual([granted, medic.id]);
  expect(await trainee.api.requestFloor(callId)).toEqual(queued(1));
  expect((await raise(dispatcher, 'emergency')).floor).toEqual(queued(1));

  await eventually(async () => {
    expect((await admin.flow(callId)).events.slice(0, 5)).toMatchObject([
      { type: 'mcptt.floor.granted.v1', actor: trainee.id, data: { groupId, at: expect.any(String) } },
      { type: 'mcptt.floor.revoked.v1', actor: driver.id, data: { userId: trainee.id } },
      { type: 'mcptt.floor.granted.v1', actor: driver.id, data: { overrides: trainee.id } },
      { type: 'mcptt.floor.revoked.v1', actor: medic.id, data: { userId: driver.id } },
      { type: 'mcptt.floor.granted.v1', actor: medic.id, data: { overrides: driver.id } },
    ]);
    expect((await admin.flow(emergency.flowId)).events.at(-1).data).toMatchObject({
      step: 8,
      media: true,
      floor: granted,
    });
  });
});

it('lets a user in emergency override in a private call, unless the other is in emergency too', async () => {
  const { driver, medic } = await brigade();
  const { id } = await privateCall(driver, medic);
  await driver.api.requestFloor(id);
  expect((await medic.api.upgrade(id, { type: 'emergency', implicitFloorRequest: true })).floor).toEqual(
    granted,
  );
  expect((await driver.api.upgrade(id, { type: 'emergency', implicitFloorRequest: true })).floor).toEqual(
    queued(1),
  );
});

it('grants the floor of a private call that is still ringing', async () => {
  const { driver, medic } = await brigade();
  const { floor, call } = await driver.api.privateCall({
    to: medic.id,
    type: 'emergency',
    implicitFloorRequest: true,
  });
  expect([floor, call.state]).toEqual([granted, 'establishing']);
});

it('lets only its originator talk in a system call, even over an emergency', async () => {
  const { groupId, driver, dispatcher, callId } = await inCall();
  await driver.api.groupCall({ groupId, type: 'emergency', implicitFloorRequest: true });
  expect(
    (await dispatcher.api.upgrade(callId, { type: 'system', implicitFloorRequest: true })).floor,
  ).toEqual(granted);
  await driver.stream.heard('floor.revoked');
  expect(await driver.api.requestFloor(callId)).toEqual({ result: 'denied', cause: 'receive-only' });
});

it('denies a receive-only member, from the moment they become one, until they are in emergency', async () => {
  const { admin, groupId, members, medic, callId } = await inCall();
  await medic.api.requestFloor(callId);
  await admin.putGroup(groupId, { members: members.map((member) => ({ ...member, receiveOnly: true })) });
  await medic.stream.heard('floor.revoked');
  expect((await medic.api.requestFloor(callId)).result).toBe('denied');
  await medic.api.alert({ groupId });
  expect(await medic.api.requestFloor(callId)).toEqual(granted);
});

it('takes an invited member in, and refuses those outside the call', async () => {
  const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade({ unaffiliated: ['trainee'] });
  const { flowId, call } = await driver.api.groupCall({ groupId });
  await dispatcher.api.decline(flowId);
  expect(await medic.api.requestFloor(call.id)).toEqual(granted);
  expect(await refusal(dispatcher.api.requestFloor(call.id))).toBe('403 not-authorised');
  expect(await refusal(trainee.api.requestFloor(call.id))).toBe('403 not-affiliated');
  expect(await refusal(medic.api.requestFloor(crypto.randomUUID()))).toBe('404 not-found');
  await admin.end(call.id);
  expect(await refusal(medic.api.requestFloor(call.id))).toBe('409 not-in-progress');
});

it('does not take the floor again for a repeated request', async () => {
  const { admin, groupId, driver } = await brigade();
  const once = (key) => driver.api.with({ 'idempotency-key': key });
  const raise = () => once('raise').groupCall({ groupId, type: 'emergency', implicitFloorRequest: true });
  const first = await raise();
  await driver.api.releaseFloor(first.call.id);
  expect(await once('ask').requestFloor(first.call.id)).toEqual(granted);
  await driver.api.releaseFloor(first.call.id);

  expect([await raise(), await once('ask').requestFloor(first.call.id)]).toEqual([first, granted]);
  expect((await admin.getCall(first.call.id)).talker).toBeNull();
  expect(await refusal(once('raise').requestFloor(first.call.id))).toBe('422 idempotency-key-reused');
});

it('frees the floor of a talker who vanishes, and ends the idle call, while the emergency stays', async () => {
  const { admin, groupId, driver, medic } = await brigade({ group: { hangTimeMs: 500 } });
  const { call } = await driver.api.groupCall({ groupId, type: 'emergency', implicitFloorRequest: true });
  expect((await medic.stream.heard('floor.idle')).cause).toBe('silent');
  expect((await medic.stream.heard('call.ended')).cause).toBe('idle');
  expect(await admin.groupState(groupId)).toMatchObject({ emergency: call.raised, callId: null });
});

it('revokes the floor at maxTalkMs', async () => {
  const { driver, callId } = await inCall({ group: { maxTalkMs: 200 } });
  await driver.api.requestFloor(callId);
  expect((await driver.stream.heard('floor.revoked')).cause).toBe('too-long');
});
