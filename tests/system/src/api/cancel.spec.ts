import { describe, expect, it } from 'vitest';
import {
  brigade,
  everyone,
  expectBearers,
  expectEpisode,
  expectSteps,
  refusal,
  uniqueId,
} from '../brigade.js';
import { eventually } from '@mcptt/client';

describe.each([
  { type: 'imminent-peril', flow: 'imminent-peril-cancel', kind: 'imminent-peril', field: 'imminentPeril' },
  { type: 'emergency', flow: 'emergency-group-cancel', kind: 'group-emergency', field: 'emergency' },
])('$flow', ({ type, flow, kind, field }) => {
  it('stores each step of a cancel, in order', async () => {
    const { admin, groupId, driver, medic } = await brigade();
    await driver.api.groupCall({ groupId, type });

    const { flowId } = await driver.api.cancel(groupId, type, { initiatedAt: '2030-01-01T09:00:00Z' });
    await medic.api.acknowledge(flowId, { notifiedAt: '2030-01-01T09:00:01Z' });

    await expectSteps(admin, flowId, flow, [
      '1 flow.initiated',
      '2 cancel.requested',
      `3 ${kind}.ended`,
      '3 bearers.adjusted',
      '4 members.resolved',
      '5 members.told',
      '8 flow.confirmed',
      '6 member.notified',
      '7 member.acknowledged',
    ]);
  });

  it('resets the state, lowers the bearers, tells the members, and keeps the call', async () => {
    const team = await brigade();
    const { admin, groupId, driver, medic, dispatcher, trainee } = team;
    const raise = await driver.api.groupCall({ groupId, type });
    if (type === 'emergency') await driver.api.cancelUserEmergency(driver.id);

    const { flowId, state } = await dispatcher.api.cancel(groupId, type, { reason: 'All clear' });

    expect(state).toMatchObject({ [field]: null, callId: raise.call.id });
    for (const { stream } of [driver, medic, trainee]) {
      expect(await stream.heard('group.state-changed', flowId)).toMatchObject({
        by: dispatcher.id,
        acknowledge: true,
        state,
      });
      expect((await stream.heard('call.downgraded')).call).toMatchObject({
        type: 'normal',
        state: 'established',
        raised: null,
      });
    }
    await expectBearers(admin, raise.call.id, ...everyone(team, 'normal'));
    await expectEpisode(admin, raise.call.raised.episodeId, {
      initiatedBy: driver.id,
      endedBy: dispatcher.id,
      endCause: 'cancelled',
      authority: 'permission',
      reason: 'All clear',
      flowIds: [raise.flowId, flowId],
    });
  });

  it('cancels a state that has outlived its call', async () => {
    const { admin, groupId, driver, trainee } = await brigade();
    const { call } = await driver.api.groupCall({ groupId, type });
    await driver.api.end(call.id);

    const { flowId } = await driver.api.cancel(groupId, type);
    expect((await trainee.stream.heard('group.state-changed', flowId)).state[field]).toBeNull();
    await expectEpisode(admin, call.raised.episodeId, { endedBy: driver.id, authority: 'initiator' });
  });

  it('lets an initiator withdraw only themselves, and ends the state with the last', async () => {
    const { admin, groupId, driver, medic } = await brigade();
    const { call } = await driver.api.groupCall({ groupId, type });
    await medic.api.groupCall({ groupId, type });

    expect((await driver.api.cancel(groupId, type)).state[field]).toMatchObject({
      initiator: medic.id,
      initiators: [medic.id],
    });
    expect((await admin.getCall(call.id)).type).toBe(type);
    expect(await refusal(driver.api.cancel(groupId, type))).toBe('403 not-authorised');

    expect((await medic.api.cancel(groupId, type)).state[field]).toBeNull();
    await expectEpisode(admin, call.raised.episodeId, {
      initiatedBy: driver.id,
      initiators: [driver.id, medic.id],
      endedBy: medic.id,
    });
  });

  it('refuses a cancel by anyone else, of an earlier episode, or of nothing', async () => {
    const { admin, groupId, driver, medic } = await brigade();
    expect(await refusal(driver.api.cancel(groupId, type))).toBe('409 not-in-progress');
    const { episodeId } = (await driver.api.groupCall({ groupId, type })).call.raised;
    await driver.api.cancel(groupId, type, { episodeId });
    await driver.api.groupCall({ groupId, type });

    expect(await refusal(driver.api.cancel(groupId, type, { episodeId }))).toBe('409 conflict');
    expect(await refusal(medic.api.cancel(groupId, type))).toBe('403 not-authorised');
    expect(await refusal(admin.cancel(groupId, type))).toBe('403 not-a-member');
    expect((await admin.groupState(groupId))[field].initiator).toBe(driver.id);
  });
});

describe("a user's own emergency", () => {
  it("outlasts the call and the group's state, and raises the user's bearer in every call", async () => {
    const team = await brigade();
    const { admin, groupId, members, driver, medic } = team;
    const otherGroup = uniqueId('other');
    await admin.putGroup(otherGroup, { members });
    for (const { id } of [driver, medic]) await admin.affiliate(otherGroup, id);
    const other = await medic.api.groupCall({ groupId: otherGroup });

    const { call } = await driver.api.groupCall({ groupId, type: 'emergency' });
    const { state } = await driver.stream.heard('user.state-changed');
    await driver.api.cancel(groupId, 'emergency');
    await expectBearers(admin, call.id, ...everyone(team, 'normal'), [driver, 'emergency']);
    await driver.api.end(call.id);

    expect(state.emergency.initiator).toBe(driver.id);
    expect((await driver.api.userState(driver.id)).emergency).toEqual(state.emergency);
    await expectBearers(admin, other.call.id, [driver, 'emergency'], [medic, 'normal']);

    const cleared = await driver.api.cancelUserEmergency(driver.id);
    expect(cleared.state.emergency).toBeNull();
    expect((await driver.stream.heard('user.state-changed', cleared.flowId)).state).toEqual(cleared.state);
    await expectBearers(admin, other.call.id, [driver, 'normal'], [medic, 'normal']);
    await expectEpisode(admin, state.emergency.episodeId, {
      kind: 'user-emergency',
      endedBy: driver.id,
      authority: 'initiator',
    });
  });

  it("is cleared by a holder of cancel-alert and nobody else, which leaves the group's state", async () => {
    const { admin, groupId, driver, medic, dispatcher } = await brigade();
    await driver.api.groupCall({ groupId, type: 'emergency' });

    expect(await refusal(medic.api.cancelUserEmergency(driver.id))).toBe('403 not-authorised');
    await dispatcher.api.cancelUserEmergency(driver.id, { reason: 'Found safe' });
    expect(await refusal(dispatcher.api.cancelUserEmergency(driver.id))).toBe('409 not-in-progress');

    expect((await admin.groupState(groupId)).emergency.initiator).toBe(driver.id);
    await eventually(async () => {
      const { items } = await admin.episodes({ userId: driver.id, kind: 'user-emergency' });
      expect(items).toMatchObject([
        { initiatedBy: driver.id, endedBy: dispatcher.id, authority: 'permission', reason: 'Found safe' },
      ]);
    });
  });

  it('is not raised by a peril', async () => {
    const { groupId, driver } = await brigade();
    await driver.api.groupCall({ groupId, type: 'imminent-peril' });
    expect((await driver.api.userState(driver.id)).emergency).toBeNull();
  });
});
