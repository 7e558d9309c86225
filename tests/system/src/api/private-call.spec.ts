import { describe, expect, it } from 'vitest';
import {
  brigade,
  everyone,
  expectBearers,
  expectEpisode,
  expectSteps,
  listen,
  privateCall,
  refusal,
  uniqueId,
} from '../brigade.js';

const now = () => new Date().toISOString();
const location = { latitude: 48.86, longitude: 2.35 };

describe('an emergency private call', () => {
  it('stores each step of a private commencement, with the bearers after the acknowledgement', async () => {
    const { admin, driver, medic } = await brigade();
    const reply = await driver.api.send('POST', '/v1/private-calls', {
      to: medic.id,
      type: 'emergency',
      initiatedAt: now(),
    });
    const { flowId, call } = reply.body;
    expect(reply.status).toBe(201);
    expect(call).toMatchObject({
      kind: 'private',
      type: 'emergency',
      state: 'establishing',
      to: medic.id,
      participants: [driver.id],
    });
    expect(await medic.stream.heard('call.incoming')).toMatchObject({
      flowId,
      acknowledge: true,
      call: { raised: { initiator: driver.id } },
    });
    expect((await listen(medic.api)).frames[0]).toMatchObject({
      calls: [call],
      invitations: [{ flowId, callId: call.id }],
    });
    await expectBearers(admin, call.id);

    await medic.api.acknowledge(flowId, { notifiedAt: now() });

    expect(await medic.api.getCall(call.id)).toMatchObject({
      state: 'established',
      participants: [driver.id, medic.id],
    });
    await driver.stream.heard('call.established', flowId);
    await expectBearers(admin, call.id, [driver, 'emergency'], [medic, 'emergency']);
    await expectSteps(admin, flowId, 'emergency-private-call', [
      '1 flow.initiated',
      '2 private-emergency.started',
      '3 members.told',
      '4 member.notified',
      '5 member.acknowledged',
      '6 bearers.adjusted',
      '7 call.established',
      '8 media.reported',
    ]);
  });

  it('stores each step of a private upgrade, and raises both bearers', async () => {
    const { admin, driver, medic } = await brigade();
    const { id } = await privateCall(driver, medic);
    await expectBearers(admin, id, [driver, 'normal'], [medic, 'normal']);

    const { flowId, call } = await medic.api.upgrade(id, { type: 'emergency', initiatedAt: now() });
    expect(call).toMatchObject({ type: 'emergency', raised: { initiator: medic.id } });
    expect(await driver.stream.heard('call.upgraded', flowId)).toMatchObject({
      by: medic.id,
      acknowledge: true,
    });
    await expectBearers(admin, id, [driver, 'normal'], [medic, 'emergency']);
    await driver.api.acknowledge(flowId, { notifiedAt: now() });

    await expectBearers(admin, id, [driver, 'emergency'], [medic, 'emergency']);
    await expectSteps(admin, flowId, 'emergency-private-upgrade', [
      '1 flow.initiated',
      '2 private-emergency.started',
      '3 members.told',
      '4 member.notified',
      '5 member.acknowledged',
      '6 bearers.adjusted',
      '7 flow.confirmed',
      '8 media.reported',
    ]);
  });

  it('carries an alert, which outlasts the call', async () => {
    const { admin, driver, medic, trainee } = await brigade();
    const { flowId, call } = await driver.api.privateCall({
      to: medic.id,
      type: 'emergency',
      alert: true,
      location,
    });
    const { alert } = await medic.stream.heard('call.incoming');
    expect(alert).toMatchObject({ userId: driver.id, to: medic.id, location });
    await medic.api.acknowledge(flowId);
    await medic.api.end(call.id);

    await expectEpisode(admin, call.raised.episodeId, {
      kind: 'private-emergency',
      groupId: null,
      to: medic.id,
      endCause: 'call-ended',
      endedBy: medic.id,
    });
    expect((await listen(medic.api)).frames[0].alerts).toEqual([{ ...alert, acknowledgedBy: medic.id }]);
    expect((await listen(trainee.api)).frames[0].alerts).toEqual([]);
    await driver.api.cancelUserEmergency(driver.id);
    await medic.stream.heard('alert.cancelled');
  });

  it.each([
    ['declined', {}, ({ medic }, flowId) => medic.api.decline(flowId)],
    ['busy', {}, ({ medic }, flowId) => medic.api.decline(flowId, { busy: true })],
    ['no-answer', { answerTimeoutMs: 200 }, () => undefined],
  ])('tells the caller why it failed, and their emergency stands: %s', async (cause, profile, callee) => {
    const team = await brigade({ users: { driver: profile } });
    const { admin, driver, medic } = team;
    const { flowId, call } = await driver.api.privateCall({ to: medic.id, type: 'emergency' });
    await callee(team, flowId);

    expect(await driver.stream.heard('call.ended')).toMatchObject({ cause, call: { id: call.id } });
    expect(await driver.api.getCall(call.id)).toMatchObject({ state: 'ended', endCause: cause });
    expect(await refusal(medic.api.acknowledge(flowId))).toBe('409 not-in-progress');
    expect((await admin.userState(driver.id)).emergency.initiator).toBe(driver.id);
  });

  it('finds a callee busy who is at their limit in an equal call', async () => {
    const { admin, groupId, driver, medic } = await brigade({
      users: { medic: { maxSimultaneousCalls: 1 } },
    });
    await medic.api.groupCall({ groupId, type: 'emergency' });
    const { call } = await driver.api.privateCall({ to: medic.id, type: 'emergency' });
    expect(call).toMatchObject({ state: 'ended', endCause: 'busy' });
    expect((await admin.userState(driver.id)).emergency).not.toBeNull();
  });

  it('is cancelled by its initiator or a holder of the permission, and the call goes on', async () => {
    const { admin, driver, medic, dispatcher, trainee } = await brigade();
    const { id } = await privateCall(driver, medic);
    for (const [canceller, authority] of [
      [driver, 'initiator'],
      [dispatcher, 'permission'],
    ]) {
      const raised = await driver.api.upgrade(id, { type: 'emergency' });
      await medic.api.acknowledge(raised.flowId);
      for (const other of [medic, trainee])
        expect(await refusal(other.api.cancelPrivateEmergency(id))).toBe('403 not-authorised');

      const { flowId, call } = await canceller.api.cancelPrivateEmergency(id, { reason: 'Safe' });
      expect(call).toMatchObject({ type: 'normal', state: 'established', raised: null });
      await medic.stream.heard('call.downgraded', flowId);
      await expectBearers(admin, id, [driver, 'emergency'], [medic, 'normal']);
      await expectEpisode(admin, raised.call.raised.episodeId, {
        endedBy: canceller.id,
        authority,
        reason: 'Safe',
      });
    }
    expect(await refusal(driver.api.cancelPrivateEmergency(id))).toBe('409 not-in-progress');
  });

  it('makes no second call when pressed again', async () => {
    const { driver, medic } = await brigade();
    const press = () => driver.api.privateCall({ to: medic.id, type: 'emergency' });
    const [first, { call, flowId }] = [await press(), await press()];
    expect(call).toEqual({
      ...first.call,
      raised: { ...first.call.raised, flowId, lastRaisedAt: expect.any(String) },
    });
  });
});

it('keeps a private call to its parties, and refuses what it cannot be', async () => {
  const { admin, driver, medic, trainee } = await brigade();
  const { flowId, call } = await trainee.api.privateCall({ to: medic.id });
  for (const request of [
    () => driver.api.getCall(call.id),
    () => driver.api.acknowledge(flowId),
    () => driver.api.join(call.id),
    () => driver.api.end(call.id),
    () => driver.api.upgrade(call.id, { type: 'emergency' }),
    () => trainee.api.upgrade(call.id, { type: 'emergency' }),
    () => trainee.api.privateCall({ to: driver.id, type: 'emergency' }),
  ]) {
    expect(await refusal(request())).toBe('403 not-authorised');
  }
  expect(await refusal(driver.api.privateCall({ to: medic.id, type: 'imminent-peril' }))).toBe(
    '400 invalid-request',
  );
  expect(await refusal(driver.api.privateCall({ to: driver.id }))).toBe('400 invalid-request');
  expect(await refusal(driver.api.privateCall({ to: uniqueId('nobody') }))).toBe('404 not-found');
  expect((await admin.userState(trainee.id)).emergency).toBeNull();
  expect(driver.stream.frames).toHaveLength(1);
});

it.each(['group', 'private'])(
  'keeps the right priority for a user in two emergency calls when the %s call ends',
  async (first) => {
    const team = await brigade();
    const { admin, groupId, driver, medic, dispatcher } = team;
    const group = (await driver.api.groupCall({ groupId, type: 'emergency' })).call;
    const { flowId, call } = await dispatcher.api.privateCall({ to: medic.id, type: 'emergency' });
    await medic.api.acknowledge(flowId);
    const ordinary = await privateCall(driver, medic);

    await admin.end(first === 'group' ? group.id : call.id);

    await expectBearers(admin, group.id, ...(first === 'group' ? [] : everyone(team, 'emergency')));
    await expectBearers(
      admin,
      call.id,
      ...(first === 'group'
        ? [
            [dispatcher, 'emergency'],
            [medic, 'emergency'],
          ]
        : []),
    );
    await expectBearers(admin, ordinary.id, [driver, 'emergency'], [medic, 'normal']);
  },
);
