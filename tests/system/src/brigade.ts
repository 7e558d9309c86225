import { randomBytes } from 'node:crypto';
import { ApiError, Client, eventually, NotificationStream } from '@mcptt/client';
import { unforgiving } from '@mcptt/testing';
import { expect, inject, onTestFinished } from 'vitest';

export const sharedAdmin = () => new Client(inject('system').url, inject('system').token, unforgiving);

export const uniqueId = (name) => `sip:${name}-${randomBytes(5).toString('hex')}@mcptt.local`;

const raise = ['imminent-peril', 'emergency-group-call', 'emergency-private-call', 'alert'];
export const permissions = {
  driver: raise,
  medic: raise,
  dispatcher: [
    ...raise,
    'cancel-imminent-peril',
    'cancel-group-emergency',
    'cancel-private-emergency',
    'cancel-alert',
    'system-call',
  ],
  trainee: [],
};

export async function clientFor(admin, subject, roles = []) {
  return admin.as((await admin.issueToken({ subject, roles })).token);
}

export async function listen(api, after?) {
  const stream = await NotificationStream.open(api, after);
  onTestFinished(() => stream.close());
  return stream;
}

/** No timer changes what a test compares, however slow the machine is, unless the test asks for it. */
const unhurried = { hangTimeMs: 600_000, escalateAfterMs: null };

/** A new group with a driver, a medic, a dispatcher and a trainee, each with a token and an open stream. */
export async function brigade({
  admin = sharedAdmin(),
  group = {},
  users = {},
  unaffiliated = [],
  required = [],
} = {}) {
  const groupId = uniqueId('group');
  const names = Object.keys(permissions);
  const ids = Object.fromEntries(names.map((name) => [name, uniqueId(name)]));
  await Promise.all(
    names.map((name) => admin.putUser(ids[name], { permissions: permissions[name], ...users[name] })),
  );
  const members = names.map((name) => ({ userId: ids[name], required: required.includes(name) }));
  await admin.putGroup(groupId, { members, ...unhurried, ...group });

  const people = {};
  for (const name of names) {
    if (!unaffiliated.includes(name)) await admin.affiliate(groupId, ids[name]);
    const api = await clientFor(admin, ids[name]);
    people[name] = { id: ids[name], api, stream: await listen(api) };
  }
  return { admin, groupId, members, ...people };
}

/** Another group of some of these people, all affiliated. */
export async function groupOf(admin, people, fields = {}) {
  const groupId = uniqueId('group');
  await admin.putGroup(groupId, {
    members: people.map(({ id }) => ({ userId: id })),
    escalateAfterMs: null,
    ...fields,
  });
  for (const { id } of people) await admin.affiliate(groupId, id);
  return groupId;
}

/** An ordinary private call, answered. */
export async function privateCall(caller, callee) {
  const { flowId, call } = await caller.api.privateCall({ to: callee.id });
  await callee.api.acknowledge(flowId);
  return call;
}

/** The status and code with which a request is refused. */
export async function refusal(request) {
  const error = await request.then(
    () => expect.unreachable('the request was accepted'),
    (error) => error,
  );
  if (!(error instanceof ApiError)) throw error;
  return `${error.problem.status} ${error.problem.code}`;
}

const shortType = (event) => event.type.replace(/^mcptt\.|\.v1$/g, '');

/** Waits until the trail shows exactly these steps, in this order, and gives the flow's events. */
export function expectSteps(admin, flowId, flow, steps) {
  return eventually(async () => {
    const { events } = await admin.flow(flowId);
    const found = events.filter((event) => event.data.step !== undefined);
    expect(found.map((event) => `${event.data.step} ${shortType(event)}`)).toEqual(steps);
    expect(new Set(found.map((event) => event.data.flow))).toEqual(new Set([flow]));
    return events;
  });
}

/** Waits until a call's bearers are exactly these: `[person, level]` pairs. */
export function expectBearers(admin, callId, ...pairs) {
  return eventually(async () => {
    const { items } = await admin.bearers({ callId });
    const expected = Object.fromEntries(pairs.map(([person, level]) => [person.id, level]));
    expect(Object.fromEntries(items.map((bearer) => [bearer.userId, bearer.level]))).toEqual(expected);
    return items;
  });
}

export const everyone = ({ driver, medic, dispatcher, trainee }, level) =>
  [driver, medic, dispatcher, trainee].map((person) => [person, level]);

export function expectEpisode(admin, id, fields) {
  return eventually(async () => {
    const episode = await admin.episode(id);
    expect(episode).toMatchObject(fields);
    return episode;
  });
}

export const typesHeard = (stream) => stream.frames.map((frame) => frame.type);
