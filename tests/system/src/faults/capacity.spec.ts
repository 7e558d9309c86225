import { eventually } from '@mcptt/client';
import { startSystem } from '@mcptt/testing';
import { afterAll, beforeAll, expect, inject, it } from 'vitest';
import { brigade, everyone, expectBearers, groupOf, refusal } from '../brigade.js';

let system;
beforeAll(async () => {
  system = await startSystem(inject('mode'));
});
afterAll(() => system?.close());

it('refuses an ordinary call in a full cell, and lets priority calls pre-empt no more than they need', async () => {
  const team = await brigade({ admin: system.admin });
  const { admin, groupId, driver, medic, dispatcher, trainee } = team;
  const start = async (type, people) =>
    people[0].api.groupCall({ groupId: await groupOf(admin, people), type });
  const states = (...calls) =>
    Promise.all(calls.map(async ({ call }) => (await admin.getCall(call.id)).state));
  await admin.putBearerPolicy({ maxBearers: 8 });
  const older = await start('normal', [trainee, medic]);
  const newer = await start('normal', [trainee, medic, dispatcher, driver]);
  const peril = await start('imminent-peril', [medic, trainee]);

  expect(await refusal(trainee.api.groupCall({ groupId }))).toBe('503 no-resources');
  expect(await refusal(trainee.api.privateCall({ to: medic.id }))).toBe('503 no-resources');
  expect((await admin.groupState(groupId)).callId).toBeNull();

  const emergency = await driver.api.groupCall({ groupId, type: 'emergency' });
  expect(await states(older, newer, peril)).toEqual(['established', 'ended', 'established']);
  expect(await trainee.stream.heard('call.ended')).toMatchObject({
    cause: 'pre-empted',
    call: { id: newer.call.id },
  });
  await expectBearers(admin, newer.call.id);
  await eventually(async () => {
    const ended = (await admin.flow(emergency.flowId)).events.filter(
      (event) => event.type === 'mcptt.call.ended.v1',
    );
    expect(ended).toMatchObject([
      { data: { callId: newer.call.id, cause: 'pre-empted', preemptedBy: emergency.call.id } },
    ]);
  });

  // This frees too little, and is admitted all the same.
  const second = await start('imminent-peril', [dispatcher, medic, trainee]);
  expect(await states(older, peril, emergency, second)).toEqual([
    'ended',
    'established',
    'established',
    'established',
  ]);
  await expectBearers(admin, emergency.call.id, ...everyone(team, 'emergency'));

  // The cell is over full now, and the driver is in emergency.
  const quiet = await groupOf(admin, [driver, medic]);
  expect(await refusal(medic.api.groupCall({ groupId: quiet }))).toBe('503 no-resources');
  expect((await driver.api.groupCall({ groupId: quiet })).call).toMatchObject({
    type: 'normal',
    state: 'established',
  });
  expect((await driver.api.privateCall({ to: medic.id })).call.state).toBe('establishing');
});
