import { describe, expect, it } from 'vitest';
import { brigade, everyone, expectBearers, groupOf, privateCall, refusal } from '../brigade.js';

describe('a system call', () => {
  it("needs its permission, ranks above the group's emergency, and leaves that state as it is", async () => {
    const team = await brigade();
    const { admin, groupId, driver, medic, dispatcher } = team;
    expect(await refusal(driver.api.groupCall({ groupId, type: 'system' }))).toBe('403 not-authorised');
    const emergency = await driver.api.groupCall({ groupId, type: 'emergency' });

    const { flowId, call } = await dispatcher.api.groupCall({ groupId, type: 'system' });
    expect(call).toMatchObject({ id: emergency.call.id, type: 'system', originator: dispatcher.id });
    await medic.stream.heard('call.upgraded', flowId);
    await expectBearers(admin, call.id, ...everyone(team, 'system'));

    expect((await dispatcher.api.leave(call.id)).call.state).toBe('ended');
    expect((await admin.groupState(groupId)).emergency).toEqual(emergency.call.raised);
  });

  it('keeps its rank when an emergency is raised and cancelled beneath it', async () => {
    const { admin, groupId, driver, medic, dispatcher } = await brigade();
    const { call } = await dispatcher.api.groupCall({ groupId, type: 'system' });
    const raised = await driver.api.groupCall({ groupId, type: 'emergency' });
    expect((await medic.stream.heard('group.state-changed', raised.flowId)).state.emergency.initiator).toBe(
      driver.id,
    );
    await driver.api.cancel(groupId, 'emergency');
    expect([raised.call.type, (await admin.getCall(call.id)).type]).toEqual(['system', 'system']);
  });
});

it('holds affiliations to maxAffiliations, but for a priority call', async () => {
  const { admin, groupId, driver } = await brigade({
    users: { driver: { maxAffiliations: 1 } },
    unaffiliated: ['driver'],
  });
  const other = await groupOf(admin, [driver]);
  expect(await refusal(driver.api.affiliate(groupId, driver.id))).toBe('409 conflict');
  await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  expect((await admin.userState(driver.id)).affiliations).toEqual([other, groupId]);
});

describe('maxSimultaneousCalls', () => {
  const users = { medic: { maxSimultaneousCalls: 1 } };

  it('keeps a member from a second ordinary call', async () => {
    const { groupId, driver, medic, trainee } = await brigade({ users });
    await privateCall(trainee, medic);
    expect(await refusal(medic.api.groupCall({ groupId }))).toBe('409 conflict');
    expect((await driver.api.privateCall({ to: medic.id })).call.endCause).toBe('busy');

    const { flowId } = await driver.api.groupCall({ groupId });
    await medic.api.acknowledge(flowId);
    expect((await medic.stream.heard('call.not-joined')).cause).toBe('simultaneous-calls');
  });

  it('lets a priority call draw the member out of a lower-ranked call', async () => {
    const { admin, groupId, driver, medic, trainee } = await brigade({ users });
    const lower = await trainee.api.groupCall({ groupId: await groupOf(admin, [trainee, medic]) });
    await medic.api.acknowledge(lower.flowId);

    const { flowId, call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
    expect(await medic.stream.heard('call.left', flowId)).toMatchObject({
      cause: 'pre-empted',
      call: { id: lower.call.id },
    });
    await medic.api.acknowledge(flowId);

    expect((await admin.getCall(call.id)).participants).toContain(medic.id);
    await expectBearers(admin, lower.call.id, [trainee, 'normal']);
  });
});
