/** Rules 22 and 29, with several fronts and copies of call control that do not share a memory. */
import { Client, eventually } from '@mcptt/client';
import { DistributedSystem, unforgiving } from '@mcptt/testing';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { brigade, listen, refusal } from '../brigade.js';
import { framesOf, heardOf } from '../raising.js';

let system;
beforeAll(async () => {
  system = await DistributedSystem.start();
});
afterAll(() => system?.close());

it('has every copy know who is on any front, through the death of a copy and of a front', async () => {
  const { admin, groupId, driver, medic, trainee } = await brigade({ admin: system.admin });
  const expectContact = (api, { id }, online) =>
    eventually(async () => expect((await api.userState(id)).contact?.online).toBe(online), 60_000);

  // This copy and its front come when the first front has long since named its users.
  const copy = await system.addCopy('call-control');
  const front = await system.addCopy('gateway', { MCPTT_CALL_CONTROL_ADDRESS: `127.0.0.1:${copy.port}` });
  const via = ({ token }) => new Client(`http://127.0.0.1:${front.port}`, token, unforgiving);
  await expectContact(via(admin), medic, true);

  await driver.stream.close();
  await expectContact(via(admin), driver, false);
  await eventually(() => listen(via(driver.api)));
  await expectContact(admin, driver, true);
  const location = { latitude: 10, longitude: 20 };
  await via(driver.api).reportLocation(driver.id, location);
  await eventually(async () => expect((await admin.userState(driver.id)).location).toMatchObject(location));

  await driver.api.alert({ groupId });
  await trainee.stream.close();
  await system.process('call-control').stop('SIGKILL');
  await system.process('call-control').start();
  await expectContact(admin, trainee, false);
  await expectContact(admin, driver, true);
  expect(framesOf(medic.stream, 'user.contact-changed')).toEqual([]);

  await front.stop('SIGKILL');
  expect((await heardOf(medic.stream, 'user.contact-changed', driver.id)).contact.online).toBe(false);
  await expectContact(admin, medic, true);
  const { items } = await eventually(async () => {
    const page = await admin.events({ userId: driver.id, type: 'mcptt.user.contact-changed.v1' });
    expect(page.items).not.toEqual([]);
    return page;
  }, 60_000);
  expect(items.map(({ data }) => data.online)).toEqual([false]);
});

it('revokes on every front with the broker stopped, and serves no token until it knows the list', async () => {
  const { admin, groupId, driver, medic, trainee } = await brigade({ admin: system.admin });
  const front = await system.addCopy('gateway');
  const via = ({ api }) => new Client(`http://127.0.0.1:${front.port}`, api.token, unforgiving);
  const streams = [await eventually(() => listen(via(driver))), await listen(via(medic))];
  await system.kafka.stop();

  await admin.deleteUser(medic.id);
  await system.process('group-management').stop('SIGKILL');
  await admin.revokeUser(driver.id);
  expect(await Promise.all(streams.map(({ closed }) => closed))).toEqual([4401, 4401]);
  expect((await admin.groupState(groupId)).affiliated).not.toContain(medic.id);

  await Promise.all([system.process('call-control').stop('SIGKILL'), front.stop('SIGKILL')]);
  await front.start();
  expect(await refusal(driver.api.me()), 'one that knows needs nobody').toBe('401 unauthenticated');
  await expect(via(driver).me()).rejects.toThrow(/^503.*which tokens are revoked/);
  await system.process('call-control').start();
  await eventually(() => via(trainee).me());
  for (const person of [driver, medic]) expect(await refusal(via(person).me())).toBe('401 unauthenticated');
});
