/** Promise 2, rules 18 and 19: a raise is heard, or someone is told that it was not. */
import { describe, expect, it } from 'vitest';
import { brigade, expectEpisode, groupOf, listen, refusal, typesHeard } from '../brigade.js';
import { emergency, framesOf, onGroups, privateEmergency } from '../raising.js';

const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

describe.each(onGroups)('$name', ({ type, press, shown, cancel }) => {
  it('warns that nobody else is affiliated, and is then escalated to those who can answer it', async () => {
    const { dispatcher: duty, trainee: stranger, admin } = await brigade();
    const escalationGroup = await groupOf(admin, [duty]);
    const group = { escalateAfterMs: 300, escalationGroup, displayName: 'Tunnel' };
    const team = await brigade({ group, unaffiliated: ['medic', 'dispatcher', 'trainee'] });
    const { groupId, driver } = team;
    const monitor = await listen(admin);
    expect(await refusal(duty.api.groupState(groupId))).toBe('403 not-a-member');

    const location = { latitude: 10, longitude: 20 };
    const pressed = await press(team, driver, { location });
    const { flowId, raised } = pressed;
    expect(codesOf(pressed)).toEqual(['no-audience']);
    const unanswered = { userId: driver.id, groupId, cause: 'no-answer', raise: { type, location } };
    for (const [stream, acknowledge] of [
      [driver.stream, false],
      [monitor, false],
      [duty.stream, true],
    ])
      expect(await stream.heard('raise.unanswered', flowId)).toMatchObject({ ...unanswered, acknowledge });
    const { time: unansweredAt } = await duty.stream.heard('raise.unanswered');
    expect((await listen(duty.api)).frames[0].raises).toMatchObject([{ flowId, unansweredAt }]);
    expect((await shown({ groupId, admin: duty.api })).unansweredAt).toBe(unansweredAt);
    expect(await duty.api.names([groupId])).toEqual({ names: { [groupId]: 'Tunnel' } });
    expect(await refusal(stranger.api.acknowledge(flowId))).toBe('403 not-a-member');
    await expectEpisode(admin, raised.episodeId, { unansweredAt });

    await duty.api.acknowledge(flowId);
    expect((await driver.stream.heard('raise.acknowledged', flowId)).by).toBe(duty.id);
    expect((await duty.api.acknowledgements({ groupId })).acknowledged).toEqual([duty.id]);

    const cancelled = await cancel(team, driver, pressed, { seenFlowId: flowId });
    await duty.stream.heard(type === 'alert' ? 'alert.cancelled' : 'group.state-changed', cancelled.flowId);
    expect(await refusal(duty.api.groupState(groupId))).toBe('403 not-a-member');
    await duty.api.acknowledge(flowId);
    expect(framesOf(driver.stream, 'raise.unanswered')).toHaveLength(1);
  });

  it('is escalated although every radio has answered by itself', async () => {
    const team = await brigade({ group: { escalateAfterMs: 1_000 } });
    const { flowId } = await press(team, team.driver);
    for (const { api } of [team.medic, team.dispatcher, team.trainee])
      await api.acknowledge(flowId, { automatic: true });
    await team.driver.stream.heard('raise.unanswered', flowId);
    expect(typesHeard(team.driver.stream)).not.toContain('raise.acknowledged');
  });
});

it('takes the floor for an answer, and escalates only the press that came after', async () => {
  const team = await brigade({ group: { escalateAfterMs: 3_000 } });
  const { driver, medic } = team;
  const first = await emergency.press(team, driver);
  await medic.api.requestFloor(first.call.id);
  expect((await driver.stream.heard('raise.acknowledged', first.flowId)).by).toBe(medic.id);

  const second = await emergency.press(team, driver);
  expect((await driver.stream.heard('raise.unanswered')).flowId).toBe(second.flowId);
});

it('escalates a private emergency that still rings after the default time', async () => {
  const team = await brigade();
  const monitor = await listen(team.admin);
  const { flowId, call } = await privateEmergency.press(team, team.driver);
  for (const stream of [team.driver.stream, monitor])
    expect((await stream.heard('raise.unanswered', flowId, 30_000)).raise).toMatchObject({
      callId: call.id,
      to: team.medic.id,
    });
});

it('tells monitors at once of a private emergency that its callee turns down', async () => {
  const team = await brigade();
  const monitor = await listen(team.admin);
  const { flowId } = await privateEmergency.press(team, team.driver);
  await team.medic.api.decline(flowId, { busy: true });
  expect(await monitor.heard('raise.unanswered', flowId)).toMatchObject({
    userId: team.driver.id,
    cause: 'call-ended',
  });
});
