import { expect, it } from 'vitest';
import { brigade, clientFor, listen, privateCall, refusal, uniqueId } from '../brigade.js';

it('says who has answered a state, and counts no answer to an earlier one', async () => {
  const { groupId, driver, medic, dispatcher, trainee } = await brigade();
  expect(await refusal(medic.api.acknowledgements({ groupId }))).toBe('409 not-in-progress');
  const peril = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  const { flowId, call } = await driver.api.groupCall({ groupId, type: 'emergency' });
  await dispatcher.api.decline(peril.flowId);
  await medic.api.acknowledge(flowId);
  await trainee.api.decline(flowId);

  const answers = {
    episodeId: call.raised.episodeId,
    flowId,
    acknowledged: [medic.id],
    declined: [trainee.id],
    pending: [dispatcher.id],
    automatic: [],
    raisedBy: driver.id,
  };
  expect(await medic.api.acknowledgements({ groupId })).toEqual(answers);
  await trainee.api.join(call.id);
  expect(await medic.api.acknowledgements({ callId: call.id })).toEqual({
    ...answers,
    acknowledged: [medic.id, trainee.id],
    declined: [],
    automatic: [trainee.id],
  });
});

it("keeps a private call's answers to its parties", async () => {
  const { driver, medic, trainee } = await brigade();
  const { id: callId } = await privateCall(driver, medic);
  const { flowId } = await driver.api.upgrade(callId, { type: 'emergency' });
  expect(await driver.api.acknowledgements({ callId })).toMatchObject({ pending: [medic.id] });
  await medic.api.acknowledge(flowId);
  expect(await driver.api.acknowledgements({ callId })).toMatchObject({
    acknowledged: [medic.id],
    pending: [],
  });
  expect(await refusal(trainee.api.acknowledgements({ callId }))).toBe('403 not-authorised');
});

it('tells a user the names within their own groups, and a monitor of new groups', async () => {
  const { admin, groupId, driver, medic } = await brigade({
    group: { displayName: 'Bridge' },
    users: { driver: { displayName: 'Driver' } },
  });
  const [ids, stranger, other] = [[groupId, driver.id, medic.id], uniqueId('stranger'), uniqueId('group')];
  expect(await medic.api.names(ids)).toEqual({ names: { [groupId]: 'Bridge', [driver.id]: 'Driver' } });
  expect(await (await clientFor(admin, stranger)).names(ids)).toEqual({ names: {} });

  const monitor = await listen(admin);
  await admin.putGroup(other);
  await admin.deleteGroup(other);
  await expect
    .poll(() => monitor.frames.filter((frame) => frame.groupId === other).map((frame) => frame.type))
    .toEqual(['group.added', 'group.removed']);
});
