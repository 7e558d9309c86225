/** Rules 4, 8, 10, 18, 20 and 24: every raise counts. */
import { path } from '@mcptt/client';
import { describe, expect, it } from 'vitest';
import {
  brigade,
  clientFor,
  everyone,
  expectBearers,
  expectEpisode,
  groupOf,
  listen,
  refusal,
  typesHeard,
  uniqueId,
} from '../brigade.js';
import {
  alert,
  emergency,
  everyKind,
  framesOf,
  heardOf,
  onGroups,
  peril,
  privateEmergency,
} from '../raising.js';

const [here, there] = [
  { latitude: 10, longitude: 20 },
  { latitude: 10.5, longitude: 20.5 },
];

describe.each(everyKind)('$name', ({ type, press, shown, cancel }) => {
  it('is told again when pressed again, from the new place, and asks for answers afresh', async () => {
    const team = await brigade();
    const { admin, driver, medic } = team;
    const monitor = await listen(admin);
    const first = await press(team, driver, { location: here });
    await medic.api.acknowledge(first.flowId);
    const { flowId, raised, warnings } = await press(team, driver, { location: there });

    expect(warnings).toEqual([]);
    const told = { by: driver.id, userId: driver.id, raise: { flowId, type, location: there } };
    expect(await medic.stream.heard('raise.repeated', flowId)).toMatchObject({ ...told, acknowledge: true });
    expect(await monitor.heard('raise.repeated', flowId)).toMatchObject({ ...told, acknowledge: false });
    expect(await shown(team, first)).toMatchObject({ flowId, since: first.raised.since, location: there });
    expect(raised.lastRaisedAt > first.raised.lastRaisedAt).toBe(true);
    await expectEpisode(admin, first.raised.episodeId, { location: there });

    await medic.api.acknowledge(first.flowId);
    expect(await admin.acknowledgements({ flowId })).toMatchObject({
      flowId,
      acknowledged: [],
      pending: expect.arrayContaining([medic.id]),
    });
  });

  it('is no new raise when retried under its key', async () => {
    const team = await brigade();
    const keyed = { ...team.driver, api: team.driver.api.with({ 'Idempotency-Key': 'press-1' }) };
    const first = await press(team, keyed);
    expect((await press(team, keyed)).flowId).toBe(first.flowId);
    const next = await press(team, team.driver);
    await team.medic.stream.heard('raise.repeated', next.flowId);
    expect(framesOf(team.medic.stream, 'raise.repeated')).toHaveLength(1);
  });

  it("tells its sender of the first person's answer, which is on record", async () => {
    const team = await brigade();
    const { admin, driver, medic } = team;
    const pressed = await press(team, driver);
    const { flowId } = pressed;
    await medic.api.acknowledge(flowId, { automatic: true });
    expect(await driver.api.acknowledgements({ flowId })).toMatchObject({
      acknowledged: [medic.id],
      automatic: [medic.id],
    });
    expect((await shown(team, pressed)).acknowledgedBy).toBeUndefined();

    expect((await medic.api.send('POST', path`/v1/flows/${flowId}/acknowledge`)).status).toBe(204);
    await medic.api.acknowledge(flowId);
    expect(await driver.stream.heard('raise.acknowledged', flowId)).toMatchObject({
      by: medic.id,
      userId: driver.id,
    });
    expect((await shown(team, pressed)).acknowledgedBy).toBe(medic.id);
    await expect
      .poll(
        async () =>
          (await admin.flow(flowId)).events.filter((event) => event.type === 'mcptt.member.acknowledged.v1'),
        { timeout: 30_000 },
      )
      .toMatchObject([{ actor: medic.id, data: { automatic: true } }, { actor: medic.id }]);
    expect(framesOf(driver.stream, 'raise.acknowledged')).toHaveLength(1);
  });

  it('is not ended by a cancel that has not seen the latest press', async () => {
    const team = await brigade();
    const { driver, dispatcher } = team;
    const [first, second] = [await press(team, driver), await press(team, driver)];
    const error = await cancel(team, dispatcher, first, { seenFlowId: first.flowId }).catch((error) => error);
    expect(error.problem).toMatchObject({ status: 409, code: 'conflict', field: 'seenFlowId' });
    expect(error.problem.detail).toContain(second.flowId);
    expect(await shown(team, first)).toBeTruthy();

    await cancel(team, dispatcher, first, { seenFlowId: second.flowId });
    expect(await shown(team, first)).toBeFalsy();
  });

  it('is an alarm when it is refused, and one for all its repeats', async () => {
    const team = await brigade();
    const { admin, trainee, medic, driver } = team;
    const monitor = await listen(admin);
    for (let tries = 0; tries < 3; tries++)
      expect(await refusal(press(team, trainee, { location: here }))).toBe('403 not-authorised');
    await monitor.heard('user.state-changed', (await driver.api.alert({ groupId: team.groupId })).flowId);

    expect(framesOf(monitor, 'raise.refused').filter(({ userId }) => userId === trainee.id)).toMatchObject([
      {
        cause: 'not-authorised',
        location: here,
        refused: { type, detail: expect.stringContaining('lacks the permission') },
      },
    ]);
    const { groupId, refused } = await heardOf(monitor, 'raise.refused', trainee.id);
    expect([team.groupId, driver.id]).toContain(groupId ?? refused.to);
    expect(typesHeard(medic.stream)).not.toContain('raise.refused');
  });
});

describe.each([emergency, peril])('$name', (kind) => {
  const { type, press, cancel } = kind;

  it.each([false, true])(
    'invites again those who have left (the own emergency cleared: %s)',
    async (cleared) => {
      const team = await brigade();
      const { admin, driver, medic, dispatcher, trainee } = team;
      const { flowId: first, call } = await press(team, driver, { location: here });
      for (const { api } of [medic, dispatcher, trainee]) {
        await api.acknowledge(first);
        await api.leave(call.id);
      }
      if (cleared && kind === emergency) await driver.api.cancelUserEmergency(driver.id);
      const { flowId } = await press(team, driver, { location: there });

      for (const { stream } of [medic, dispatcher, trainee])
        expect(await stream.heard('call.incoming', flowId)).toMatchObject({
          acknowledge: true,
          call: { id: call.id, raised: { location: there } },
        });
      await expectBearers(admin, call.id, ...everyone(team, type));
      await medic.api.acknowledge(flowId);
      expect((await admin.getCall(call.id)).participants).toEqual([driver.id, medic.id]);
    },
  );

  it('has everyone pending again for a second casualty, whom no earlier cancel ends', async () => {
    const team = await brigade();
    const { admin, groupId, driver, medic, dispatcher, trainee } = team;
    const first = await press(team, driver);
    for (const { api } of [medic, dispatcher, trainee]) await api.acknowledge(first.flowId);
    const { flowId } = await press(team, medic);

    expect(await admin.acknowledgements({ groupId })).toMatchObject({
      flowId,
      raisedBy: medic.id,
      acknowledged: [],
      pending: [driver.id, dispatcher.id, trainee.id],
    });
    expect((await trainee.stream.heard('raise.repeated', flowId)).userId).toBe(medic.id);
    expect(await refusal(cancel(team, dispatcher, first, { seenFlowId: first.flowId }))).toBe('409 conflict');
  });
});

it.each([emergency, peril, privateEmergency])(
  'runs the timeout of $name from the latest raise',
  async ({ press, shown }) => {
    const timeoutMs = 600_000;
    const team = await brigade({
      group: { emergencyTimeoutMs: timeoutMs, imminentPerilTimeoutMs: timeoutMs },
      users: { driver: { privateEmergencyTimeoutMs: timeoutMs } },
    });
    const first = await press(team, team.driver);
    const { flowId, raised } = await press(team, team.medic);

    const expiresAt = new Date(Date.parse(raised.lastRaisedAt) + timeoutMs).toISOString();
    expect(expiresAt > first.raised.expiresAt).toBe(true);
    expect((await shown(team, first)).expiresAt).toBe(expiresAt);
    await team.driver.stream.heard('raise.repeated', flowId);
    expect(JSON.stringify(team.driver.stream.frames.filter((frame) => frame.flowId === flowId))).toContain(
      expiresAt,
    );
  },
);

it('tells of a peril that is pressed during an emergency, with its place', async () => {
  const team = await brigade();
  await emergency.press(team, team.driver);
  const { flowId, raised } = await peril.press(team, team.medic, { location: there });
  expect((await team.trainee.stream.heard('raise.repeated', flowId)).raise).toMatchObject({
    type: 'imminent-peril',
    userId: team.medic.id,
    location: there,
  });
  expect(raised).toMatchObject({
    initiators: [team.driver.id],
    others: [{ userId: team.medic.id, location: there }],
  });
});

describe.each(onGroups)('$name', ({ press }) => {
  it('is acknowledged with no call, by one who affiliates later', async () => {
    const team = await brigade({ unaffiliated: ['medic'] });
    const { groupId, driver, medic } = team;
    const { flowId, call } = await press(team, driver);
    if (call) await driver.api.end(call.id);
    expect(await refusal(medic.api.acknowledge(flowId))).toBe('403 not-affiliated');

    await medic.api.affiliate(groupId, medic.id);
    expect(
      (await medic.stream.heard(call ? 'group.state-changed' : 'alert.raised', flowId)).acknowledge,
    ).toBe(true);
    expect((await listen(medic.api)).frames[0].raises).toMatchObject([{ flowId, userId: driver.id }]);
    await medic.api.acknowledge(flowId);
    expect((await driver.stream.heard('raise.acknowledged', flowId)).by).toBe(medic.id);
    expect((await medic.api.acknowledgements({ groupId })).acknowledged).toEqual([medic.id]);
    expect((await listen(medic.api)).frames[0].raises).toEqual([]);
  });

  it('goes to the one group of a user who has chosen none', async () => {
    const team = await brigade();
    const { admin, driver, medic } = team;
    const unnamed = { groupId: undefined };
    const { flowId } = await press(team, driver, unnamed);
    expect((await admin.acknowledgements({ groupId: team.groupId })).flowId).toBe(flowId);
    expect(await refusal(medic.api.groupCall())).toBe('409 no-target-group');

    await groupOf(admin, [medic]);
    const monitor = await listen(admin);
    expect(await refusal(press(team, medic, unnamed))).toBe('409 no-target-group');
    await heardOf(monitor, 'raise.refused', medic.id, { cause: 'no-target-group' });
  });
});

it.each([
  ['cannot be read', '/v1/group-calls', { type: 'emergency', groupId: 'fire ground' }, 'invalid-request'],
  ['is an alert that cannot be read', '/v1/alerts', { groupId: 7 }, 'invalid-request'],
  ['is misspelt', '/v1/group-calls', { type: 'imminent_peril' }, 'invalid-request'],
  ['is cut off', '/v1/private-calls', '{"type":"emergency",', 'invalid-request'],
  ['names no call', '/v1/calls/none/upgrade', { type: 'emergency' }, 'not-found'],
])('tells monitors of a raise that %s', async (_name, route, body, cause) => {
  const { admin, driver } = await brigade();
  const monitor = await listen(admin);
  const response = await fetch(driver.api.url + route, {
    method: 'POST',
    headers: { authorization: `Bearer ${driver.api.token}` },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  const { code, flowId } = await response.json();
  expect(code).toBe(cause);
  await heardOf(monitor, 'raise.refused', driver.id, { cause, flowId });
});

it('affiliates the members of a group by their being members, if it says so', async () => {
  const team = await brigade({ unaffiliated: ['medic', 'trainee'] });
  const { admin, groupId, members, driver, medic } = team;
  const { flowId } = await alert.press(team, driver);
  await admin.putGroup(groupId, { members, autoAffiliate: true });
  expect((await medic.stream.heard('alert.raised', flowId)).acknowledge).toBe(true);
  expect(await refusal(medic.api.deaffiliate(groupId, medic.id))).toBe('409 conflict');

  const userId = uniqueId('recruit');
  await admin.putUser(userId);
  const stream = await listen(await clientFor(admin, userId));
  await admin.putGroup(groupId, { members: [{ userId: driver.id }, { userId }], autoAffiliate: true });
  expect((await admin.groupState(groupId)).affiliated).toEqual([driver.id, userId]);
  await stream.heard('call.incoming', (await emergency.press(team, driver)).flowId);
});
