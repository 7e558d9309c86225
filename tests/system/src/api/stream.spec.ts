import { once } from 'node:events';
import { eventually, NotificationStream } from '@mcptt/client';
import { expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { brigade, clientFor, listen, sharedAdmin, typesHeard, uniqueId } from '../brigade.js';

it("starts with a snapshot of the user's own groups and calls", async () => {
  const { admin, groupId, driver, medic } = await brigade();
  const { flowId, call } = await driver.api.groupCall({ groupId, type: 'emergency' });

  expect((await listen(medic.api)).frames).toMatchObject([
    {
      type: 'snapshot',
      groups: [await admin.groupState(groupId)],
      calls: [call],
      alerts: [],
      users: [{ userId: medic.id, emergency: null }],
      invitations: [{ flowId, callId: call.id }],
    },
  ]);
});

it('resumes with exactly what was missed, in order, and then goes on live', async () => {
  const { groupId, driver, medic } = await brigade();
  const away = await listen(medic.api);
  await away.close();
  const { call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  await driver.api.cancel(groupId, 'imminent-peril');

  const back = await listen(medic.api, away.cursor);
  await driver.api.end(call.id);
  await Promise.all([back.heard('call.ended'), medic.stream.heard('call.ended')]);

  expect(typesHeard(back)).toEqual([
    'call.incoming',
    'group.state-changed',
    'call.downgraded',
    'group.state-changed',
    'call.ended',
  ]);
  expect(back.frames).toEqual(medic.stream.frames.slice(1));

  // Also from between two frames of one event.
  const partway = await listen(medic.api, back.frames[0].cursor);
  await partway.heard('call.ended');
  expect(partway.frames).toEqual(back.frames.slice(1));
});

it('gives a fresh snapshot for a cursor that it cannot resume from', async () => {
  const { medic } = await brigade();
  const { cursor } = medic.stream;
  for (const after of ['', 'nonsense', `zzzzzzzz${cursor.slice(8)}`, cursor.replace(/^\d/, '9')]) {
    expect((await (await listen(medic.api, after)).snapshot()).groups).toHaveLength(1);
  }
});

it('misses and doubles nothing for a device that reconnects while states change', async () => {
  const { groupId, driver, medic } = await brigade();
  const changes = (async () => {
    let call;
    for (let round = 0; round < 10; round++) {
      ({ call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' }));
      await driver.api.cancel(groupId, 'imminent-peril');
    }
    await driver.api.end(call.id);
  })();

  const frames = medic.stream.frames.slice(0, 1);
  while (frames.at(-1).type !== 'call.ended') {
    const stream = await NotificationStream.open(medic.api, frames.at(-1).cursor);
    await eventually(() => expect(stream.frames).not.toEqual([]));
    await stream.close();
    frames.push(...stream.frames);
  }
  await Promise.all([changes, medic.stream.heard('call.ended')]);
  expect(frames).toEqual(medic.stream.frames);
});

it('tells a monitor of everything, once, without asking for acknowledgements', async () => {
  const { admin, groupId, driver } = await brigade();
  const monitor = await listen(await clientFor(admin, uniqueId('watcher'), ['monitor']));
  expect((await monitor.snapshot()).groups.map((group) => group.groupId)).toContain(groupId);

  const { flowId } = await driver.api.groupCall({ groupId, type: 'emergency' });
  await monitor.heard('call.established', flowId);
  const frames = monitor.frames.filter((frame) => frame.flowId === flowId);
  expect(frames.map((frame) => frame.type)).toEqual([
    'user.state-changed',
    'call.incoming',
    'group.state-changed',
    'call.established',
  ]);
  expect(frames.filter((frame) => frame.acknowledge)).toEqual([]);
});

it('takes the token in the header too, and refuses a stream without one', async () => {
  const admin = sharedAdmin();
  const url = `${admin.url.replace('http', 'ws')}/v1/stream`;
  const socket = new WebSocket(url, 'mcptt.v1', { headers: { authorization: `Bearer ${admin.token}` } });
  expect(JSON.parse((await once(socket, 'message'))[0]).type).toBe('snapshot');
  expect(socket.protocol).toBe('mcptt.v1');
  socket.close();

  await expect(NotificationStream.open(admin.as('nonsense'))).rejects.toThrow('401');
});

it('closes a stream when its token expires, and bounds the streams of one user', async () => {
  const admin = sharedAdmin();
  const { token } = await admin.issueToken({ subject: uniqueId('brief'), ttlSeconds: 3 });
  const brief = await listen(admin.as(token));

  const api = await clientFor(admin, uniqueId('busy'));
  await Promise.all(Array.from({ length: 64 }, () => listen(api)));
  await expect(NotificationStream.open(api)).rejects.toThrow('429');
  expect(await brief.closed).toBe(4401);
});

it('abridges long lists in a notification, and says so', async () => {
  const { admin, groupId, members, driver, medic } = await brigade();
  const extras = Array.from({ length: 100 }, () => ({ userId: uniqueId('extra') }));
  await Promise.all(extras.map(({ userId }) => admin.putUser(userId)));
  await admin.putGroup(groupId, { members: [...members, ...extras] });
  await Promise.all(extras.map(({ userId }) => admin.affiliate(groupId, userId)));

  await driver.api.groupCall({ groupId, type: 'emergency' });
  expect(await medic.stream.heard('group.state-changed')).toMatchObject({
    abridged: true,
    state: { affiliated: { length: 100 } },
  });
  expect((await medic.api.groupState(groupId)).affiliated).toHaveLength(104);
});

it('gives a snapshot for a cursor from another history, such as one that a restore has undone', async () => {
  const { driver } = await brigade();
  const foreign = driver.stream.cursor.replace(/-\w{8}-/, '-0badf00d-');
  expect((await (await listen(driver.api, foreign)).snapshot()).users).toMatchObject([{ userId: driver.id }]);
});

it('lists no invitation that a join has answered', async () => {
  const { groupId, driver, medic } = await brigade();
  await medic.api.join((await driver.api.groupCall({ groupId })).call.id);
  expect((await listen(medic.api)).frames[0].invitations).toEqual([]);
});
