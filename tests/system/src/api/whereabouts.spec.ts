/** Rules 21 and 22: where a user is, and whether they can be reached. */
import { eventually, path } from '@mcptt/client';
import { describe, expect, it } from 'vitest';
import { brigade, clientFor, listen, refusal, typesHeard, uniqueId } from '../brigade.js';
import { alert, emergency, everyKind, framesOf, heardOf } from '../raising.js';

const here = { latitude: 10, longitude: 20 };
const secondsAgo = (seconds) => new Date(Date.now() - 1000 * seconds).toISOString();

const expectContact = (admin, { id }, online) =>
  eventually(async () => expect((await admin.userState(id)).contact?.online).toBe(online), 30_000);

const recorded = async (admin, { id: userId }, type) =>
  (await admin.events({ userId, type: `mcptt.user.${type}.v1` })).items.map(({ data }) => data);

describe.each(everyKind)('$name', ({ press, shown }) => {
  it('keeps the newest fix whole, past 0,0, an older one and none', async () => {
    const team = await brigade();
    const initiatedAt = secondsAgo(5);
    const location = { ...here, altitude: 312.5, accuracy: 8 };
    const first = await press(team, team.driver, { location, initiatedAt });
    expect(first.warnings).toEqual([]);

    const older = { latitude: 1, longitude: 2, time: secondsAgo(60) };
    for (const other of [{ latitude: 0, longitude: 0 }, older, undefined]) {
      const { flowId } = await press(team, team.driver, { location: other });
      const kept = { ...location, time: initiatedAt };
      expect((await team.medic.stream.heard('raise.repeated', flowId)).raise.location).toEqual(kept);
      expect((await shown(team, first)).location).toEqual(kept);
    }
  });

  it("tells members and monitors of its sender's moves and loss of contact, and records them", async () => {
    const team = await brigade();
    const { admin, driver, medic } = team;
    const monitor = await listen(admin);
    const pressed = await press(team, driver);
    await driver.api.reportLocation(driver.id, here);
    await driver.stream.close();

    for (const stream of [medic.stream, monitor]) {
      expect((await heardOf(stream, 'user.location-changed', driver.id)).location).toMatchObject(here);
      expect((await heardOf(stream, 'user.contact-changed', driver.id)).contact.online).toBe(false);
    }
    expect(await shown({ ...team, admin: medic.api }, pressed)).toMatchObject({
      location: here,
      contact: { online: false },
    });
    await expectContact(admin, driver, false);

    await listen(driver.api);
    await eventually(async () => {
      expect(framesOf(medic.stream, 'user.contact-changed').map(({ contact }) => contact.online)).toEqual([
        false,
        true,
      ]);
      expect((await recorded(admin, driver, 'contact-changed')).map(({ online }) => online).sort()).toEqual([
        false,
        true,
      ]);
      expect(await recorded(admin, driver, 'located')).toMatchObject([{ location: here }]);
    });
  });

  it('warns its sender if nobody else is in contact', async () => {
    const team = await brigade();
    const { admin, driver, medic, dispatcher, trainee } = team;
    for (const person of [medic, dispatcher, trainee]) {
      await person.stream.close();
      await expectContact(admin, person, false);
    }
    expect((await press(team, driver)).warnings).toMatchObject([{ code: 'no-audience' }]);
    await listen(medic.api);
    await expectContact(admin, medic, true);
    expect((await press(team, driver)).warnings).toEqual([]);
  });
});

it('keeps a routine position for monitors alone and off the record, until a raise needs it', async () => {
  const team = await brigade();
  const { admin, driver, medic } = team;
  const location = { ...here, time: secondsAgo(10) };
  expect((await driver.api.send('PUT', path`/v1/users/${driver.id}/location`, location)).status).toBe(204);
  await driver.api.reportLocation(driver.id, { latitude: 1, longitude: 2, time: secondsAgo(20) });
  await driver.api.reportLocation(driver.id, { latitude: 0, longitude: 0 });
  expect((await admin.userState(driver.id)).location).toEqual(location);

  const { flowId } = await emergency.press(team, driver);
  expect((await medic.stream.heard('call.incoming', flowId)).call.raised.location).toEqual(location);
  expect(typesHeard(medic.stream)).not.toContain('user.location-changed');
  expect(await recorded(admin, driver, 'located')).toEqual([]);
});

it('keeps the position that came with a refused raise', async () => {
  const team = await brigade();
  await refusal(emergency.press(team, team.trainee, { location: here }));
  expect((await team.admin.userState(team.trainee.id)).location).toMatchObject(here);
});

it('sends on the last of a burst of positions, and few before it', async () => {
  const team = await brigade();
  const { driver, medic } = team;
  await alert.press(team, driver);
  for (let latitude = 1; latitude <= 40; latitude++)
    await driver.api.reportLocation(driver.id, { ...here, latitude });
  await heardOf(medic.stream, 'user.location-changed', driver.id, {
    location: expect.objectContaining({ latitude: 40 }),
  });

  const times = framesOf(medic.stream, 'user.location-changed').map(({ time }) => Date.parse(time));
  for (const [index, time] of times.slice(1).entries())
    expect(time - times[index]).toBeGreaterThanOrEqual(1_000);
});

it('takes a position from its own user alone, and names what is wrong with one', async () => {
  const { admin, driver, medic } = await brigade();
  for (const api of [medic.api, admin])
    expect(await refusal(api.reportLocation(driver.id, here))).toBe('403 not-authorised');
  const stranger = uniqueId('stranger');
  expect(await refusal((await clientFor(admin, stranger)).reportLocation(stranger, here))).toBe(
    '404 not-found',
  );
  const { body } = await driver.api.send('PUT', path`/v1/users/${driver.id}/location`, {
    ...here,
    latitude: 91,
  });
  expect(body).toMatchObject({ status: 400, field: 'latitude' });
});

it('drops from a raise only that part of its place which cannot be used', async () => {
  const team = await brigade();
  const { raised, warnings } = await emergency.press(team, team.driver, {
    location: { ...here, altitude: 'high', accuracy: 5, speed: 2 },
  });
  expect(raised.location).toEqual({ ...here, accuracy: 5, time: raised.since });
  expect(warnings).toMatchObject([
    { code: 'unknown-field', detail: expect.stringContaining('location.speed') },
    { code: 'invalid-field', detail: expect.stringContaining('location.altitude') },
  ]);
});

it('keeps a user in contact while any stream of theirs is open, and records nothing of one with no open state', async () => {
  const { admin, driver, medic } = await brigade();
  const second = await listen(driver.api);
  const { contact } = await admin.userState(driver.id);
  expect(contact).toEqual({ online: true, since: expect.any(String) });
  await driver.stream.close();
  await medic.stream.close();
  await expectContact(admin, medic, false);
  expect((await admin.userState(driver.id)).contact).toEqual(contact);

  await second.close();
  await expectContact(admin, driver, false);
  expect(await recorded(admin, driver, 'contact-changed')).toEqual([]);
});
