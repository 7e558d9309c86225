import { eventually } from '@mcptt/client';
import { expect, it } from 'vitest';
import { brigade, expectEpisode, listen, refusal, typesHeard } from '../brigade.js';

const raisedAt = Date.UTC(2020, 0, 1) / 1000;
const record = (groupId, source, { id: userId }, fields = {}) => ({
  id: crypto.randomUUID(),
  groupId,
  type: 'imminent-peril',
  change: 'started',
  raisedAt,
  source,
  userId,
  deviceTime: '2020-01-01T00:00:00.250Z',
  ...fields,
});
const cancelled = { change: 'ended', cause: 'cancelled', deviceTime: '2020-01-01T00:05:00.000Z' };
const episodesOf = (admin, groupId, expected) =>
  eventually(async () => {
    const { items } = await admin.episodes({ groupId });
    expect(items).toMatchObject(expected);
    return items;
  });

it('gives a device its own groups and permissions', async () => {
  const { groupId, driver, medic } = await brigade({ group: { imminentPerilTimeoutMs: 255_000 } });
  expect(await driver.api.offNetworkProfile(driver.id)).toMatchObject({
    permissions: expect.arrayContaining(['imminent-peril']),
    groups: [
      {
        id: groupId,
        imminentPerilTimeoutMs: 255_000,
        multicastAddress: expect.stringMatching(/^239\.19[2-5]\./),
      },
    ],
  });
  expect(await refusal(medic.api.offNetworkProfile(driver.id))).toBe('403 not-authorised');
});

it('tells monitors of an episode that is still open, and changes no live state', async () => {
  const { admin, groupId, driver, medic, dispatcher } = await brigade();
  const monitor = await listen(admin);
  const heard = (type) =>
    eventually(
      () => monitor.frames.find((frame) => frame.type === type && frame.groupId === groupId).offNetwork,
    );
  await medic.api.uploadOffNetwork([
    record(groupId, 'witnessed', driver, { deviceTime: '2020-01-01T00:01:00.000Z' }),
  ]);

  const open = await heard('off-network.open');
  expect((await listen(admin)).frames[0].offNetwork).toContainEqual(open);
  const first = await expectEpisode(admin, open.episodeId, {
    network: 'off',
    initiatedBy: driver.id,
    initiatedAt: '2020-01-01T00:00:00.000Z',
    endedAt: null,
  });
  expect([
    first.offNetwork.startSource,
    Date.parse(first.offNetwork.startReceivedAt) > Date.now() - 60_000,
  ]).toEqual(['witnessed', true]);
  expect(await admin.groupState(groupId)).toMatchObject({ imminentPeril: null, callId: null });
  expect(typesHeard(driver.stream)).toEqual(['snapshot']);

  await dispatcher.api.uploadOffNetwork([record(groupId, 'own', dispatcher, cancelled)]);
  await driver.api.uploadOffNetwork([record(groupId, 'own', driver)]);
  expect(await heard('off-network.ended')).toEqual(open);
  await episodesOf(admin, groupId, [
    {
      initiatedAt: '2020-01-01T00:00:00.250Z',
      endedBy: dispatcher.id,
      endedAt: cancelled.deviceTime,
      authority: 'permission',
      offNetwork: { startSource: 'own' },
    },
  ]);
  expect((await admin.verify()).valid).toBe(true);
});

it("takes each record once, and a device's word only for its own user and groups", async () => {
  const [{ admin, groupId, driver, trainee }, elsewhere] = [await brigade(), await brigade()];
  const good = record(groupId, 'witnessed', driver);
  const upload = () =>
    trainee.api.uploadOffNetwork([
      good,
      good,
      record(groupId, 'own', driver),
      record(elsewhere.groupId, 'own', trainee),
      { ...good, raisedAt: -1 },
    ]);
  const rejected = ['as their own', 'not a member', 'raisedAt'].map((words, index) => ({
    index: index + 2,
    detail: expect.stringContaining(words),
  }));

  expect(await upload()).toEqual({ accepted: 1, duplicates: 1, rejected });
  expect(await upload()).toEqual({ accepted: 0, duplicates: 2, rejected });
  expect(await refusal(trainee.api.uploadOffNetwork([{ ...good, recordedBy: driver.id }]))).toBe(
    '403 not-authorised',
  );
  expect(await refusal(admin.uploadOffNetwork([good]))).toBe('403 not-authorised');

  await trainee.api.uploadOffNetwork([record(groupId, 'own', trainee, cancelled)]);
  await episodesOf(admin, groupId, [{ initiatedBy: driver.id, endedBy: trainee.id, authority: null }]);
  expect((await admin.events({ groupId, type: 'mcptt.off-network.recorded.v1' })).items).toHaveLength(2);
});

it("makes an episode of a user's own alert, and raises no alarm for one that ended", async () => {
  const { admin, groupId, driver, medic } = await brigade();
  const location = { latitude: 1, longitude: 2 };
  await medic.api.uploadOffNetwork([
    record(groupId, 'witnessed', driver, { type: 'alert', raisedAt: raisedAt + 1 }),
  ]);
  await driver.api.uploadOffNetwork(
    [{ location }, cancelled].map((fields) => record(groupId, 'own', driver, { type: 'alert', ...fields })),
  );

  await episodesOf(admin, groupId, [{ kind: 'alert', location, endedBy: driver.id, authority: 'initiator' }]);
  expect((await admin.events({ groupId, type: 'mcptt.off-network.found-open.v1' })).items).toEqual([]);
});

it('names whoever had the radio when it raised, not when it came home', async () => {
  const { admin, groupId, driver } = await brigade({ users: { driver: { displayName: 'Ada' } } });
  const deviceTime = new Date().toISOString();
  await eventually(() => expect(new Date().toISOString()).not.toBe(deviceTime));
  await admin.putUser(driver.id, { displayName: 'Bea' });
  await driver.api.uploadOffNetwork([
    record(groupId, 'own', driver, { raisedAt: raisedAt + 1, deviceTime }),
    // By this clock it happened before there was such a user.
    record(groupId, 'own', driver),
  ]);
  await admin.putUser(driver.id, { displayName: 'Cy' });
  await episodesOf(admin, groupId, [{ initiatedByName: 'Ada' }, { initiatedByName: 'Bea' }]);
});

const openOn = async (admin, groupId) =>
  (await listen(admin)).frames[0].offNetwork.filter((open) => open.groupId === groupId);
const episodesBy = async (admin, groupId, { id }) =>
  (await admin.episodes({ groupId, userId: id })).items.filter(({ initiatedBy }) => initiatedBy === id);

/** Has someone upload so many older raises of their own, with each of these changes. */
async function flood(groupId, person, count, changes) {
  const records = Array.from({ length: count }, (_, index) =>
    changes.map((fields) => record(groupId, 'own', person, { ...fields, raisedAt: raisedAt - 1 - index })),
  ).flat();
  while (records.length > 0) await person.api.uploadOffNetwork(records.splice(0, 200));
}

it.each(['after', 'before'])(
  "keeps apart a second user's claim to a raise, made %s the first's",
  async (when) => {
    const { admin, groupId, driver, trainee } = await brigade();
    const [here, there] = [1, 2].map((latitude) => ({ location: { latitude, longitude: 2 } }));
    const uploads = [
      () => driver.api.uploadOffNetwork([record(groupId, 'own', driver, here)]),
      () =>
        trainee.api.uploadOffNetwork(
          [there, cancelled].map((fields) => record(groupId, 'own', trainee, fields)),
        ),
    ];
    for (const upload of when === 'after' ? uploads : uploads.reverse()) await upload();

    expect(await episodesBy(admin, groupId, driver)).toMatchObject([
      { ...here, initiators: [driver.id], endedAt: null },
    ]);
    expect(await episodesBy(admin, groupId, trainee)).toMatchObject([
      { ...there, endedBy: trainee.id, offNetwork: { startPermitted: false } },
    ]);
    expect(await openOn(admin, groupId)).toMatchObject([{ initiator: driver.id, ...here }]);
  },
);

it.each([
  ['the cancel permission', ({ dispatcher }) => [dispatcher, 'own', dispatcher]],
  ["one initiator, if the other's device obeyed", ({ driver, medic }) => [driver, 'witnessed', medic]],
])('ends both raises of one second by %s', async (_, ending) => {
  const team = await brigade();
  const { admin, groupId, driver, medic } = team;
  await Promise.all(
    [driver, medic].map((person) => person.api.uploadOffNetwork([record(groupId, 'own', person)])),
  );
  await driver.api.uploadOffNetwork([record(groupId, 'witnessed', medic)]);
  expect(await openOn(admin, groupId)).toHaveLength(2);

  const [uploader, source, ender] = ending(team);
  expect(await uploader.api.uploadOffNetwork([record(groupId, source, ender, cancelled)])).toMatchObject({
    accepted: 1,
  });
  await episodesOf(admin, groupId, [{ endedBy: ender.id }, { endedBy: ender.id }]);
  expect(await openOn(admin, groupId)).toEqual([]);
});

it('keeps an open episode before the monitors, and an ended one as it was, whatever else is uploaded', async () => {
  const { admin, groupId, driver, medic, trainee } = await brigade();
  const emergency = { type: 'emergency' };
  await driver.api.uploadOffNetwork([record(groupId, 'own', driver)]);
  await medic.api.uploadOffNetwork(
    [{}, cancelled].map((fields) => record(groupId, 'own', medic, { ...emergency, ...fields })),
  );

  await flood(groupId, trainee, 260, [{}, cancelled]);
  expect(await openOn(admin, groupId)).toMatchObject([{ initiator: driver.id }]);
  await flood(groupId, trainee, 260, [emergency]);
  const initiators = (await openOn(admin, groupId)).map((open) => open.initiator);
  expect(initiators).toEqual([driver.id, ...Array(256).fill(trainee.id)]);

  await trainee.api.uploadOffNetwork([
    record(groupId, 'own', trainee, { ...emergency, deviceTime: '2019-01-01T00:00:00.000Z' }),
  ]);
  await expectEpisode(admin, (await openOn(admin, groupId)).at(-1).episodeId, { initiatedBy: trainee.id });
  expect(await episodesBy(admin, groupId, medic)).toMatchObject([{ initiators: [medic.id] }]);
});

it('takes a record that it rejected while its user was off the roster, once they are back', async () => {
  const { admin, groupId, members, driver } = await brigade();
  const [early, late] = [record(groupId, 'own', driver), record(groupId, 'own', driver, cancelled)];
  const upload = () => driver.api.uploadOffNetwork([early, late]);
  await driver.api.uploadOffNetwork([early]);

  await admin.putGroup(groupId, { members: members.slice(1) });
  for (let time = 0; time < 2; time++)
    expect(await upload()).toMatchObject({ accepted: 0, duplicates: 1, rejected: [{ index: 1 }] });
  expect((await admin.events({ groupId, type: 'mcptt.request.refused.v1' })).items).toHaveLength(1);

  await admin.putGroup(groupId, { members });
  expect(await upload()).toEqual({ accepted: 1, duplicates: 1, rejected: [] });
  expect(await upload()).toEqual({ accepted: 0, duplicates: 2, rejected: [] });
  await episodesOf(admin, groupId, [{ endedBy: driver.id }]);
});
