import { path } from '@mcptt/client';
import { expect, it } from 'vitest';
import { brigade, expectBearers, expectEpisode, groupOf, refusal, uniqueId } from '../brigade.js';

async function withAlias(fields = {}) {
  const team = await brigade();
  const alias = uniqueId('chief');
  await team.admin.putAlias(alias, { authorizedUsers: [team.driver.id, team.medic.id], ...fields });
  return { ...team, alias, aliasesOf: async ({ id }) => (await team.admin.userState(id)).functionalAliases };
}

it('shows an active alias to members and in the trail, and drops one that is not', async () => {
  const { admin, groupId, driver, medic, trainee, alias: functionalAlias } = await withAlias();
  await driver.api.activateAlias(functionalAlias, driver.id);
  const { call, warnings } = await driver.api.groupCall({ groupId, type: 'emergency', functionalAlias });

  expect(warnings).toEqual([]);
  expect((await trainee.stream.heard('call.incoming')).call).toMatchObject({
    functionalAlias,
    raised: { functionalAlias },
  });
  await expectEpisode(admin, call.raised.episodeId, { functionalAlias });

  const location = { latitude: 5, longitude: 5 };
  const second = await medic.api.groupCall({ groupId, type: 'emergency', functionalAlias, location });
  expect(second.call.raised.others).toEqual([
    { userId: medic.id, location: { ...location, time: second.call.raised.lastRaisedAt } },
  ]);
  expect(second.warnings).toMatchObject([{ code: 'alias-not-active' }]);
  const { state } = await driver.api.cancel(groupId, 'emergency');
  expect([state.emergency.initiator, state.emergency.functionalAlias]).toEqual([medic.id, undefined]);
});

it('is activated only by its users, and up to its limit', async () => {
  const { driver, medic, trainee, alias, aliasesOf } = await withAlias({ maxActivations: 1 });
  expect(await refusal(trainee.api.activateAlias(alias, trainee.id))).toBe('403 not-authorised');
  expect(await refusal(trainee.api.activateAlias(alias, driver.id))).toBe('403 not-authorised');
  expect(await refusal(driver.api.activateAlias(uniqueId('none'), driver.id))).toBe('404 not-found');

  await driver.api.activateAlias(alias, driver.id);
  await driver.api.activateAlias(alias, driver.id);
  expect(await refusal(medic.api.activateAlias(alias, medic.id))).toBe('409 conflict');
  await driver.api.deactivateAlias(alias, driver.id);
  await medic.api.activateAlias(alias, medic.id);
  expect([await aliasesOf(driver), await aliasesOf(medic)]).toEqual([[], [alias]]);
});

it('is taken over where that is allowed, and its holder is told', async () => {
  const { driver, medic, alias, aliasesOf } = await withAlias({ maxActivations: 1, allowTakeover: true });
  await driver.api.activateAlias(alias, driver.id);
  await medic.api.activateAlias(alias, medic.id);

  expect([await aliasesOf(driver), await aliasesOf(medic)]).toEqual([[], [alias]]);
  await expect
    .poll(() => driver.stream.frames.at(-1))
    .toMatchObject({ type: 'user.state-changed', cause: 'taken-over', by: medic.id });
});

it('follows the directory', async () => {
  const { admin, driver, medic, alias, aliasesOf } = await withAlias();
  const route = path`/v1/functional-aliases/${alias}`;
  for (const { api, id } of [driver, medic]) await api.activateAlias(alias, id);
  expect((await admin.send('PUT', route, { authorizedUsers: ['nobody'] })).body).toMatchObject({
    status: 400,
    field: 'authorizedUsers.0',
  });

  await admin.send('DELETE', path`/v1/users/${driver.id}`);
  expect((await admin.send('GET', route)).body.authorizedUsers).toEqual([medic.id]);
  expect(
    (await admin.send('GET', '/v1/functional-aliases?limit=1000')).body.items.map((item) => item.id),
  ).toContain(alias);
  await admin.send('DELETE', route);
  expect(await aliasesOf(medic)).toEqual([]);
});

it('tells a member at the limit on parallel emergency calls of the next, but does not join them to it', async () => {
  const { admin, groupId, driver, medic, dispatcher, alias } = await withAlias({
    maxParallelEmergencyCalls: 1,
  });
  const other = await groupOf(admin, [medic, dispatcher]);
  await medic.api.activateAlias(alias, medic.id);
  const first = await driver.api.groupCall({ groupId, type: 'emergency' });
  await medic.api.acknowledge(first.flowId);

  const { flowId, call } = await dispatcher.api.groupCall({ groupId: other, type: 'emergency' });
  await medic.stream.heard('call.incoming', flowId);
  await medic.api.acknowledge(flowId);

  expect((await medic.stream.heard('call.not-joined')).cause).toBe('parallel-emergency-calls');
  expect(await refusal(medic.api.join(call.id))).toBe('409 conflict');
  await expectBearers(admin, call.id, [dispatcher, 'emergency']);
  await medic.api.leave(first.call.id);
  expect((await medic.api.join(call.id)).call.participants).toEqual([dispatcher.id, medic.id]);
});
