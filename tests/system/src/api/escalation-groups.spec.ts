import { path } from '@mcptt/client';
import { expect, inject, it } from 'vitest';
import { brigade, groupOf, refusal, sharedAdmin, uniqueId } from '../brigade.js';
import { grpcClient } from '../grpc.js';

const file = (groups) => new Blob([JSON.stringify({ groups })]);
const codes = async (answer) => (await answer).warnings.map((warning) => warning.code);

it('takes as an escalation group only another that exists, and keeps it from being deleted', async () => {
  const admin = sharedAdmin();
  const [id, target] = [uniqueId('group'), uniqueId('target')];
  for (const escalationGroup of [id, target]) {
    const { body } = await admin.send('PUT', path`/v1/groups/${id}`, { escalationGroup });
    expect(body).toMatchObject({ status: 400, field: 'escalationGroup' });
  }
  expect(await admin.putGroup(target, {})).toMatchObject({
    escalateAfterMs: 10_000,
    escalationGroup: null,
    autoAffiliate: false,
    warnings: [],
  });
  await admin.putGroup(id, { escalationGroup: target });

  const { body } = await admin.send('DELETE', path`/v1/groups/${target}`);
  expect(body).toMatchObject({ status: 409, detail: expect.stringContaining(id) });
  await admin.deleteGroup(id);
  await admin.deleteGroup(target);
});

it('imports groups that escalate to each other, and exports them as they came', async () => {
  const admin = sharedAdmin();
  const [one, other] = [uniqueId('a'), uniqueId('b')];
  const groups = [
    { id: one, escalateAfterMs: 3_000, escalationGroup: other, autoAffiliate: true },
    { id: other, escalateAfterMs: null, escalationGroup: one },
  ];
  expect(await refusal(admin.importDirectory(file(groups.slice(0, 1))))).toBe('400 invalid-request');
  const imported = await admin.importDirectory(file(groups));
  expect(imported.created).toBe(2);
  expect((await codes(imported)).sort()).toEqual([
    'escalation-ignored',
    'escalation-reaches-nobody',
    'escalation-reaches-nobody',
  ]);

  const exported = (await (await admin.exportDirectory('json')).json()).groups;
  expect(exported.filter(({ id }) => id === one || id === other)).toEqual(groups);
  expect(await admin.importDirectory(file(groups))).toMatchObject({ unchanged: 2 });
});

it('warns where escalation would reach nobody, or cannot happen', async () => {
  const { admin, groupId, members, dispatcher, trainee } = await brigade();
  const escalationGroup = await groupOf(admin, [trainee]);
  const put = (fields) => codes(admin.putGroup(groupId, { members, ...fields }));

  expect(await put({ delivery: 'multicast' })).toEqual([]);
  expect(await put({ escalateAfterMs: null })).toEqual([]);
  for (const fields of [{ delivery: 'multicast' }, { escalateAfterMs: null }, { emergencyTimeoutMs: 10_000 }])
    expect(await put({ escalationGroup, ...fields })).toEqual(['escalation-ignored']);
  expect(await put({ escalationGroup })).toEqual([]);

  expect(await codes(admin.deleteUser(trainee.id))).toEqual(['escalation-reaches-nobody']);
  expect(await codes(admin.getGroup(groupId))).toEqual(['escalation-reaches-nobody']);
  expect(await codes(admin.putGroup(escalationGroup, { members: [{ userId: dispatcher.id }] }))).toEqual([]);
});

it('says "never" with a zero over gRPC, which has no null', async () => {
  const [admin, id] = [sharedAdmin(), uniqueId('group')];
  const grpc = grpcClient(inject('system').grpc, admin.token);
  expect((await grpc.call('PutGroup', { id })).escalateAfterMs).toBe(10_000);
  expect((await grpc.call('PutGroup', { id, escalateAfterMs: 0 })).escalateAfterMs).toBe(0);
  expect((await admin.getGroup(id)).escalateAfterMs).toBeNull();
});
