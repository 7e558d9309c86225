/** Rule 23: a user in emergency is not cut off. */
import { describe, expect, it } from 'vitest';
import { brigade, privateCall, typesHeard } from '../brigade.js';

describe.each([
  ['upgraded it to emergency', (api, call) => api.upgrade(call.id, { type: 'emergency' })],
  ['upgraded it to peril', (api, call) => api.upgrade(call.id, { type: 'imminent-peril' })],
  ['sent an alert', (api, { groupId }) => api.alert({ groupId })],
])('a call in which another user has %s', (_name, raise) => {
  async function callInTrouble() {
    const team = await brigade();
    const { flowId, call } = await team.trainee.api.groupCall({ groupId: team.groupId });
    for (const { api } of [team.driver, team.medic]) await api.acknowledge(flowId);
    await raise(team.driver.api, call);
    await team.driver.api.requestFloor(call.id);
    return { ...team, call };
  }

  it('loses only whoever ends it, its originator too', async () => {
    const { driver, medic, trainee, call } = await callInTrouble();
    await medic.api.end(call.id);
    expect((await trainee.api.end(call.id)).call).toMatchObject({
      state: 'established',
      participants: [driver.id],
      talker: driver.id,
    });
    await trainee.stream.heard('call.left');
    expect(typesHeard(driver.stream)).not.toContain('call.ended');
  });

  it.each([
    ['a holder of the cancel permission', ({ dispatcher }) => dispatcher.api, 'permission'],
    ['an admin', ({ admin }) => admin, 'admin'],
  ])('is ended by %s', async (_who, apiOf, endCause) => {
    const team = await callInTrouble();
    expect((await apiOf(team).end(team.call.id)).call).toMatchObject({ state: 'ended', endCause });
  });
});

it('draws neither party out of a private call with a user in emergency, for a peril', async () => {
  const limited = { maxSimultaneousCalls: 1 };
  const { admin, groupId, driver, medic, dispatcher } = await brigade({
    users: { driver: limited, medic: limited },
  });
  const { id } = await privateCall(driver, medic);
  await driver.api.alert({ groupId });
  const { flowId } = await dispatcher.api.groupCall({ groupId, type: 'imminent-peril' });

  await medic.api.acknowledge(flowId);
  expect((await medic.stream.heard('call.not-joined')).cause).toBe('simultaneous-calls');
  expect(await admin.getCall(id)).toMatchObject({
    state: 'established',
    participants: [driver.id, medic.id],
  });
});
