import { ApiError, Client, ConnectionError, eventually, SimulatedRadio } from '@mcptt/client';
import { expect, it, onTestFinished } from 'vitest';
import { brigade, groupOf, sharedAdmin } from '../brigade.js';
import { flakyNetwork } from '../local.js';

function subscribe(client, options = {}) {
  const [frames, statuses] = [[], []];
  const subscription = client.subscribe({
    onFrame: (frame) => frames.push(frame),
    onStatus: (status) => statuses.push(status),
    ...options,
  });
  onTestFinished(() => subscription.close());
  return {
    subscription,
    frames,
    statuses,
    is: (status) => eventually(() => expect(subscription.status).toBe(status)),
  };
}

it('repeats a request whose answer was lost, without doing it twice', async () => {
  const { admin, groupId, driver } = await brigade();
  await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  const network = await flakyNetwork(admin.url);
  network.answersToLose = 2;

  // A second cancel would be refused: nothing is in progress.
  expect(
    (await new Client(network.url, driver.api.token).cancel(groupId, 'imminent-peril')).state.imminentPeril,
  ).toBeNull();
  expect(network.answersToLose).toBe(0);
});

it('tells a refusal from a lost connection, and gives up in the end', async () => {
  const { admin, groupId, trainee } = await brigade();
  const network = await flakyNetwork(admin.url);
  const client = new Client(network.url, trainee.api.token, { retryForMs: 200 });
  const refusal = await client.groupCall({ groupId, type: 'emergency' }).catch((error) => error);
  expect(refusal).toBeInstanceOf(ApiError);
  expect(refusal).toMatchObject({
    code: 'not-authorised',
    problem: { status: 403, flowId: expect.any(String) },
  });

  network.mode = 'down';
  network.cut();
  await expect(client.me()).rejects.toBeInstanceOf(ConnectionError);
});

it('does not say that nothing was done, once an answer has been lost', async () => {
  const shed = () =>
    Response.json({ status: 503, code: 'overloaded', detail: 'Nothing was done.' }, { status: 503 });
  let attempts = 0;
  const fetch = async () => (attempts++ === 0 ? Promise.reject(new Error('reset')) : shed());
  await expect(new Client('', 'token', { fetch, retryForMs: 300 }).alert()).rejects.toBeInstanceOf(
    ConnectionError,
  );
  expect(attempts).toBeGreaterThan(1);
});

it.each(['down', 'silent'])('resumes with what it missed while the network was %s', async (mode) => {
  const { admin, groupId, driver, medic } = await brigade();
  const network = await flakyNetwork(admin.url);
  const { frames, is } = subscribe(new Client(network.url, medic.api.token, { timeoutMs: 500 }), {
    heartbeatMs: 300,
  });
  await is('live');

  network.mode = mode;
  if (mode === 'down') network.cut();
  await is('reconnecting');
  await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  await driver.api.cancel(groupId, 'imminent-peril');
  network.mode = 'up';
  network.cut();

  await medic.stream.heard('call.downgraded');
  await eventually(() => expect(frames.slice(1)).toEqual(medic.stream.frames.slice(1)));
});

it('renews its token in place, and ends with a typed error if it cannot', async () => {
  const { admin, groupId, driver, medic } = await brigade();
  const renewToken = async () => (await admin.issueToken({ subject: medic.id, ttlSeconds: 4 })).token;
  const token = await renewToken();
  const renewing = subscribe(new Client(admin.url, token, { renewToken }));
  const lapsing = subscribe(new Client(admin.url, token));

  expect((await lapsing.subscription.closed).error).toMatchObject({ code: 'unauthenticated' });
  await driver.api.groupCall({ groupId });
  await eventually(() => expect(renewing.frames.map((frame) => frame.type)).toContain('call.incoming'));
  expect(renewing.statuses).toEqual(['live']);
  expect(await new Client(admin.url, token, { renewToken }).me()).toMatchObject({
    userId: medic.id,
    groups: [{ id: groupId }],
  });
});

it('says who an administrator is, who has no profile', async () => {
  expect(await sharedAdmin().me()).toMatchObject({ roles: ['admin'], profile: null, groups: [] });
});

async function switchOn({ api, id }) {
  const radio = await SimulatedRadio.of(api, id);
  onTestFinished(() => radio.switchOff());
  return radio;
}

it("has a simulated radio whose own answers are no person's, also to what it missed", async () => {
  const { groupId, driver, medic, dispatcher } = await brigade();
  const missed = await dispatcher.api.alert({ groupId });
  const radio = await switchOn(medic);
  await driver.api.groupCall({ groupId, type: 'emergency' });
  const again = await driver.api.groupCall({ groupId, type: 'emergency' });
  await radio.stream.heard('raise.repeated');
  await radio.settled();
  for (const { flowId } of [missed, again])
    expect(await driver.api.acknowledgements({ flowId })).toMatchObject({ automatic: [medic.id] });

  expect(await radio.acknowledge()).toEqual([missed.flowId, again.flowId]);
  expect((await driver.stream.heard('raise.acknowledged', again.flowId)).by).toBe(medic.id);
  expect(await radio.acknowledge(), 'nothing waits now').toEqual([]);

  const last = await driver.api.groupCall({ groupId, type: 'emergency' });
  await eventually(() => expect(radio.waiting).toMatchObject([{ flowId: last.flowId }]));
  await driver.api.cancel(groupId, 'emergency');
  await eventually(() => expect(radio.waiting).toEqual([]));
});

it('has a simulated radio that finds an escalation when it is switched on', async () => {
  const { admin, driver, trainee } = await brigade();
  const escalationGroup = await groupOf(admin, [trainee]);
  const groupId = await groupOf(admin, [driver], { escalateAfterMs: 100, escalationGroup });
  const { flowId } = await driver.api.alert({ groupId });
  await driver.stream.heard('raise.unanswered', flowId);

  const radio = await switchOn(trainee);
  await radio.settled();
  expect(await radio.acknowledge()).toEqual([flowId]);
  await driver.stream.heard('raise.acknowledged', flowId);
});

it('says which raise is later than the one that a cancel named', async () => {
  const { groupId, driver, medic, dispatcher } = await brigade();
  const first = await driver.api.groupCall({ groupId, type: 'emergency' });
  const { flowId, call } = await medic.api.groupCall({ groupId, type: 'emergency' });
  const error = await dispatcher.api
    .cancel(groupId, 'emergency', { seenFlowId: first.flowId })
    .catch((error) => error);
  expect(error.laterRaise).toEqual({ flowId, userId: medic.id, raisedAt: call.raised.lastRaisedAt });
});
