import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { brigade, clientFor, everyone, expectBearers, expectSteps, refusal, uniqueId } from '../brigade.js';

it('runs an ordinary call: start, join, leave and end', async () => {
  const team = await brigade();
  const { admin, groupId, driver, medic, dispatcher, trainee } = team;
  const { flowId, call } = await trainee.api.groupCall({ groupId });
  expect(call).toMatchObject({ type: 'normal', raised: null });
  await expectBearers(admin, call.id, ...everyone(team, 'normal'));
  await expectSteps(admin, flowId, 'group-call', [
    '2 call.requested',
    '4 call.started',
    '5 bearers.adjusted',
    '6 members.told',
    '9 call.established',
    '10 media.reported',
  ]);

  await medic.api.join(call.id);
  const second = await driver.api.send('POST', '/v1/group-calls', { groupId });
  expect(second).toMatchObject({
    status: 200,
    body: { call: { id: call.id, participants: [trainee.id, medic.id, driver.id] } },
  });

  expect((await medic.api.leave(call.id)).call.participants).toEqual([trainee.id, driver.id]);
  await expectBearers(admin, call.id, [trainee, 'normal'], [driver, 'normal'], [dispatcher, 'normal']);

  expect(await refusal(driver.api.end(call.id))).toBe('403 not-authorised');
  expect((await trainee.api.end(call.id)).call.state).toBe('ended');
  expect(await driver.stream.heard('call.ended')).toMatchObject({ by: trainee.id, call: { id: call.id } });
  expect((await driver.api.getCall(call.id)).state).toBe('ended');
  expect(await refusal(driver.api.join(call.id))).toBe('409 not-in-progress');
  await expectBearers(admin, call.id);
});

it('ends a call with its last participant, or by an admin', async () => {
  const { admin, groupId, driver } = await brigade();
  const first = await driver.api.groupCall({ groupId });
  expect((await driver.api.leave(first.call.id)).call.state).toBe('ended');

  const second = await driver.api.groupCall({ groupId });
  await admin.end(second.call.id);
  expect((await admin.groupState(groupId)).callId).toBeNull();
});

it('takes a member who deaffiliates out of the call', async () => {
  const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade();
  const { flowId, call } = await driver.api.groupCall({ groupId });
  await medic.api.acknowledge(flowId);

  await medic.api.deaffiliate(groupId, medic.id);
  expect((await medic.stream.heard('call.left')).call.participants).toEqual([driver.id]);
  expect(await refusal(medic.api.join(call.id))).toBe('403 not-affiliated');
  await expectBearers(admin, call.id, [driver, 'normal'], [dispatcher, 'normal'], [trainee, 'normal']);
});

it("keeps a group's calls and state from outsiders, and a user's affiliation from other users", async () => {
  const { admin, groupId, driver, medic } = await brigade();
  const { flowId, call } = await driver.api.groupCall({ groupId });
  const stranger = uniqueId('stranger');
  const outsider = await clientFor(admin, stranger);

  for (const request of [
    () => outsider.getCall(call.id),
    () => outsider.groupState(groupId),
    () => outsider.join(call.id),
    () => outsider.leave(call.id),
    () => outsider.end(call.id),
    () => outsider.acknowledge(flowId),
    () => outsider.affiliate(groupId, stranger),
    () => outsider.selectGroup(stranger, groupId),
  ]) {
    expect(await refusal(request())).toBe('403 not-a-member');
  }
  expect(await refusal(medic.api.deaffiliate(groupId, driver.id))).toBe('403 not-authorised');
  expect(await refusal(medic.api.userState(driver.id))).toBe('403 not-authorised');
  expect(await refusal(medic.api.bearers({ userId: driver.id }))).toBe('403 not-authorised');
  expect((await medic.api.bearers()).items.map((bearer) => bearer.userId)).toEqual([medic.id]);
});

it('answers 404 for a group, call or flow that does not exist', async () => {
  const { driver } = await brigade();
  expect(await refusal(driver.api.groupCall({ groupId: uniqueId('nowhere'), type: 'emergency' }))).toBe(
    '404 not-found',
  );
  for (const id of [randomUUID(), "o'dd\u0000"]) {
    expect(await refusal(driver.api.getCall(id))).toBe('404 not-found');
    expect(await refusal(driver.api.join(id))).toBe('404 not-found');
    expect(await refusal(driver.api.acknowledge(id))).toBe('404 not-found');
  }
});
