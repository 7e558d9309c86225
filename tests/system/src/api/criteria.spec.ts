import { describe, expect, it } from 'vitest';
import { brigade, everyone, expectBearers, expectEpisode, expectSteps, privateCall } from '../brigade.js';

const byTimer = { endCause: 'timeout', authority: 'timer', endedBy: null, endedAt: expect.any(String) };

describe("the administrator's timeouts", () => {
  it.each([
    ['imminent-peril', 'imminentPerilTimeoutMs'],
    ['emergency', 'emergencyTimeoutMs'],
  ])('end a state, and the call goes on at normal rank: %s', async (type, field) => {
    const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade({
      group: { [field]: 1_500 },
    });
    const { call } = await driver.api.groupCall({ groupId, type });
    const { episodeId, since, expiresAt } = (await medic.stream.heard('call.incoming')).call.raised;
    expect(Date.parse(expiresAt) - Date.parse(since)).toBe(1_500);

    const { flowId } = await driver.stream.heard('call.downgraded');
    expect((await medic.stream.heard('group.state-changed', flowId)).state).toMatchObject({
      emergency: null,
      imminentPeril: null,
      callId: call.id,
    });
    const own = type === 'emergency' ? type : 'normal';
    await expectBearers(
      admin,
      call.id,
      [driver, own],
      ...[medic, dispatcher, trainee].map((person) => [person, 'normal']),
    );
    expect((await expectEpisode(admin, episodeId, byTimer)).endedAt >= expiresAt).toBe(true);
  });

  it("end a private call's emergency", async () => {
    const { admin, driver, medic } = await brigade({
      users: { driver: { privateEmergencyTimeoutMs: 1_000 } },
    });
    const { id } = await privateCall(driver, medic);
    await medic.api.acknowledge((await driver.api.upgrade(id, { type: 'emergency' })).flowId);
    const { episodeId } = (await medic.stream.heard('call.upgraded')).call.raised;

    expect((await medic.stream.heard('call.downgraded')).call).toMatchObject({
      type: 'normal',
      state: 'established',
    });
    await expectBearers(admin, id, [driver, 'emergency'], [medic, 'normal']);
    await expectEpisode(admin, episodeId, byTimer);
  });
});

describe('conditions to proceed', () => {
  it('confirm a call once its required members and enough others have answered', async () => {
    const group = { minimumToStart: 2, ackTimeoutMs: 60_000 };
    const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade({
      group,
      required: ['medic'],
    });
    const { flowId, call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
    expect(call.state).toBe('establishing');
    await trainee.api.acknowledge(flowId);
    await dispatcher.api.join(call.id);
    expect((await admin.getCall(call.id)).state).toBe('establishing');

    await medic.api.acknowledge(flowId);
    expect(await driver.stream.heard('call.established', flowId)).not.toHaveProperty('unanswered');
    await expectSteps(admin, flowId, 'imminent-peril-call', [
      '2 imminent-peril.started',
      '4 call.started',
      '5 bearers.adjusted',
      '6 members.told',
      '8 member.acknowledged',
      '8 member.acknowledged',
      '9 call.established',
      '10 media.reported',
    ]);
  });

  it('let a priority call go on at the deadline, naming who did not answer', async () => {
    const team = await brigade({ group: { ackTimeoutMs: 300 }, required: ['trainee'] });
    const { admin, groupId, driver, medic, dispatcher, trainee } = team;
    const { flowId, call } = await driver.api.groupCall({ groupId, type: 'emergency' });

    const unanswered = [trainee.id, medic.id, dispatcher.id];
    expect(await driver.stream.heard('call.established', flowId)).toMatchObject({ unanswered });
    await expectBearers(admin, call.id, ...everyone(team, 'emergency'));
    await expect
      .poll(async () => (await admin.events({ groupId, type: 'mcptt.call.established.v1' })).items, {
        timeout: 20_000,
      })
      .toMatchObject([{ data: { unanswered } }]);
  });

  it('abandon an ordinary call at the deadline', async () => {
    const { admin, groupId, driver } = await brigade({ group: { minimumToStart: 1, ackTimeoutMs: 300 } });
    const { call } = await driver.api.groupCall({ groupId });
    expect((await driver.stream.heard('call.ended')).cause).toBe('conditions-not-met');
    await expectBearers(admin, call.id);
  });

  it('do not apply to a multicast group', async () => {
    const { groupId, driver } = await brigade({ group: { minimumToStart: 9, delivery: 'multicast' } });
    expect((await driver.api.groupCall({ groupId })).call.state).toBe('established');
  });
});
