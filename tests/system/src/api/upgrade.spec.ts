import { describe, expect, it } from 'vitest';
import { brigade, everyone, expectBearers, expectEpisode, expectSteps, refusal } from '../brigade.js';

describe.each([
  { type: 'imminent-peril', flow: 'imminent-peril-upgrade', kind: 'imminent-peril' },
  { type: 'emergency', flow: 'emergency-group-upgrade', kind: 'group-emergency' },
])('$flow', ({ type, flow, kind }) => {
  it('stores each step of an upgrade, in order', async () => {
    const { admin, groupId, driver, medic } = await brigade();
    const { call } = await medic.api.groupCall({ groupId });

    const { flowId } = await driver.api.upgrade(call.id, { type, initiatedAt: '2030-01-01T10:00:00+01:00' });
    await medic.api.acknowledge(flowId, { notifiedAt: '2030-01-01T09:00:01Z' });

    const [pressed] = await expectSteps(admin, flowId, flow, [
      '1 flow.initiated',
      `2 ${kind}.started`,
      '3 bearers.adjusted',
      '4 members.told',
      '7 flow.confirmed',
      '8 media.reported',
      '5 member.notified',
      '6 member.acknowledged',
    ]);
    expect(pressed.data.deviceTime).toBe('2030-01-01T09:00:00.000Z');
  });

  it('turns the running call into a priority call, for members in it or not', async () => {
    const team = await brigade();
    const { admin, groupId, driver, medic, dispatcher, trainee } = team;
    const { flowId, call } = await medic.api.groupCall({ groupId });
    await dispatcher.api.acknowledge(flowId);
    await trainee.api.decline(flowId);
    await expectBearers(admin, call.id, [driver, 'normal'], [medic, 'normal'], [dispatcher, 'normal']);

    const upgrade = await driver.api.upgrade(call.id, { type, implicitFloorRequest: true });

    expect(upgrade).toMatchObject({
      floor: { result: 'granted' },
      call: { id: call.id, type, state: 'established', originator: medic.id },
    });
    expect(upgrade.call.participants).toEqual([medic.id, dispatcher.id, driver.id]);
    for (const { stream } of [medic, dispatcher, trainee]) {
      expect(await stream.heard('call.upgraded')).toMatchObject({
        by: driver.id,
        acknowledge: true,
        call: { type, raised: { initiator: driver.id } },
      });
      await stream.heard('group.state-changed', upgrade.flowId);
    }
    expect((await trainee.stream.heard('call.incoming', upgrade.flowId)).call.type).toBe(type);
    await expectBearers(admin, call.id, ...everyone(team, type));
  });

  it('refuses an upgrade without the permission, and the call goes on as before', async () => {
    const { groupId, medic, trainee } = await brigade();
    const { call } = await medic.api.groupCall({ groupId });
    expect(await refusal(trainee.api.upgrade(call.id, { type }))).toBe('403 not-authorised');
    expect(await medic.api.getCall(call.id)).toEqual(call);
  });
});

it('lets an emergency end a peril, and returns to normal after it', async () => {
  const { admin, groupId, driver, medic, dispatcher } = await brigade();
  const peril = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  const { call } = await medic.api.groupCall({ groupId, type: 'emergency' });

  expect(call).toMatchObject({ id: peril.call.id, type: 'emergency' });
  expect(await admin.groupState(groupId)).toMatchObject({
    imminentPeril: null,
    emergency: { initiator: medic.id },
  });
  await expectEpisode(admin, peril.call.raised.episodeId, {
    initiatedBy: driver.id,
    endedBy: medic.id,
    endCause: 'superseded',
    authority: 'emergency',
  });

  const { state } = await dispatcher.api.cancel(groupId, 'emergency');
  expect(state).toMatchObject({ imminentPeril: null, emergency: null });
  expect((await admin.getCall(call.id)).type).toBe('normal');
});

it('takes a peril request during an emergency at emergency rank, with a warning', async () => {
  const { admin, groupId, driver, medic } = await brigade();
  const emergency = await medic.api.groupCall({ groupId, type: 'emergency' });
  const { call, warnings, flowId } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });

  expect(call).toMatchObject({
    type: 'emergency',
    raised: { ...emergency.call.raised, flowId, lastRaisedAt: expect.any(String), lastRaisedBy: driver.id },
    participants: [medic.id, driver.id],
  });
  expect(warnings).toMatchObject([{ code: 'emergency-in-progress' }]);
  expect((await admin.groupState(groupId)).imminentPeril).toBeNull();
});
