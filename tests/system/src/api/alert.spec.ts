import { path } from '@mcptt/client';
import { expect, it } from 'vitest';
import { brigade, expectEpisode, listen, refusal, typesHeard } from '../brigade.js';

const location = { latitude: 52.52, longitude: 13.4 };

it('reaches the group with its location, puts the user in emergency, and starts no call', async () => {
  const { admin, groupId, driver, medic } = await brigade({ unaffiliated: ['driver'] });
  const { status, body } = await driver.api.send('POST', '/v1/alerts', { groupId, location });
  const { alert } = body;

  expect([status, alert]).toMatchObject([201, { userId: driver.id, groupId, location }]);
  expect(await medic.stream.heard('alert.raised')).toMatchObject({ by: driver.id, alert });
  expect(await admin.groupState(groupId)).toMatchObject({ emergency: null, callId: null });
  expect(await admin.userState(driver.id)).toMatchObject({
    emergency: { location },
    alerts: [alert],
    affiliations: [groupId],
  });
  await expectEpisode(admin, alert.id, { kind: 'alert', initiatedBy: driver.id, location, endedAt: null });
});

it('reaches those who affiliate later, as it last was, until it is cancelled', async () => {
  const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade({ unaffiliated: ['medic'] });
  const first = await driver.api.alert({ groupId });
  const { alert, flowId } = await driver.api.alert({ groupId, location });
  const { lastRaisedAt } = alert;
  expect(alert).toEqual({
    ...first.alert,
    flowId,
    lastRaisedAt,
    location: { ...location, time: lastRaisedAt },
  });

  await medic.api.affiliate(groupId, medic.id);
  expect((await medic.stream.heard('alert.raised')).alert).toEqual(alert);
  expect((await listen(medic.api)).frames[0].alerts).toEqual([alert]);

  expect((await admin.send('DELETE', path`/v1/groups/${groupId}`)).status).toBe(409);
  expect(await refusal(trainee.api.cancelUserEmergency(driver.id))).toBe('403 not-authorised');
  const { state } = await dispatcher.api.cancelUserEmergency(driver.id, {
    episodeId: alert.id,
    reason: 'Found',
  });
  expect(state).toMatchObject({ emergency: null, alerts: [] });
  expect(await medic.stream.heard('alert.cancelled')).toMatchObject({ by: dispatcher.id, alert });
  await expectEpisode(admin, alert.id, { endedBy: dispatcher.id, authority: 'permission', reason: 'Found' });
});

it("goes with an emergency call, by request or by profile, and outlasts the group's emergency", async () => {
  const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade({
    users: { medic: { alertOnEmergency: true } },
  });
  const { call } = await driver.api.groupCall({ groupId, type: 'emergency', alert: true, location });
  expect((await trainee.stream.heard('call.incoming')).alert).toMatchObject({ userId: driver.id, location });
  await medic.api.upgrade(call.id, { type: 'emergency' });
  await dispatcher.api.cancel(groupId, 'emergency');

  expect((await listen(trainee.api)).frames[0].alerts.map((alert) => alert.userId)).toEqual([
    driver.id,
    medic.id,
  ]);
  expect((await admin.userState(driver.id)).alerts).toHaveLength(1);
});

it('is refused alone, but only dropped from a call, where it is not allowed', async () => {
  const { groupId, driver, trainee } = await brigade({ group: { allowAlert: false } });
  expect(await refusal(driver.api.alert({ groupId }))).toBe('403 not-authorised');
  expect(await refusal(trainee.api.alert({ groupId }))).toBe('403 not-authorised');
  expect(await refusal(driver.api.alert())).toBe('403 not-authorised');

  const { warnings } = await driver.api.groupCall({ groupId, type: 'emergency', alert: true });
  expect(warnings).toMatchObject([{ code: 'alert-not-sent' }]);
  await trainee.stream.heard('call.incoming');
  expect(typesHeard(trainee.stream)).not.toContain('alert.raised');
});

it('goes to the emergency group without a malformed location', async () => {
  const { admin, groupId, driver } = await brigade();
  await admin.putUser(driver.id, { permissions: ['alert'], emergencyGroup: groupId });
  const { alert, warnings } = await driver.api.alert({ location: { latitude: 91 } });
  expect([alert.groupId, alert.location, warnings]).toMatchObject([
    groupId,
    undefined,
    [{ code: 'invalid-field' }],
  ]);
});
