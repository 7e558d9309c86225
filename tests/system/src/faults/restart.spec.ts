import { eventually } from '@mcptt/client';
import { runSql, startSystem } from '@mcptt/testing';
import { afterAll, beforeAll, describe, expect, inject, it, onTestFinished } from 'vitest';
import { brigade, everyone, expectBearers, expectEpisode, listen } from '../brigade.js';

let system;
beforeAll(async () => {
  system = await startSystem(inject('mode'));
});
afterAll(() => system?.close());

const sql = async (text, values?) => runSql(await system.databaseUrl(), text, values);

it('is whole after kill -9 in mid-emergency, and a retried request makes no second episode', async () => {
  const team = await brigade({ admin: system.admin });
  const { admin, groupId, driver, medic, dispatcher } = team;
  const raise = () =>
    driver.api
      .with({ 'idempotency-key': 'mayday' })
      .send('POST', '/v1/group-calls', { groupId, type: 'emergency' });
  const first = await raise();
  const { flowId, call } = first.body;
  await medic.api.acknowledge(flowId);

  await system.restart('SIGKILL');

  expect(await admin.groupState(groupId)).toMatchObject({ emergency: call.raised, callId: call.id });
  expect((await admin.getCall(call.id)).participants).toEqual([driver.id, medic.id]);
  expect((await admin.userState(driver.id)).emergency).not.toBeNull();
  await expectBearers(admin, call.id, ...everyone(team, 'emergency'));

  const retry = await raise();
  expect([retry.status, retry.body]).toEqual([201, first.body]);

  // The flow still takes answers, a stream still resumes, and the episode can be ended.
  await dispatcher.api.acknowledge(flowId);
  const resumed = await listen(medic.api, medic.stream.frames[0].cursor);
  await resumed.heard('call.incoming', flowId);
  const cancel = await dispatcher.api.cancel(groupId, 'emergency');
  await expectEpisode(admin, call.raised.episodeId, {
    initiatedBy: driver.id,
    endedBy: dispatcher.id,
    flowIds: [flowId, cancel.flowId],
  });
  expect((await admin.episodes({ groupId, kind: 'group-emergency' })).items).toHaveLength(1);

  await eventually(async () => {
    const logged = ['gateway', 'group_management', 'call_control', 'bearer_policy'].map(
      (schema) => `SELECT event ->> 'id' AS id FROM ${schema}.events`,
    );
    expect(await sql(`${logged.join(' UNION ALL ')} ORDER BY 1`)).toEqual(
      await sql('SELECT event_id::text AS id FROM audit.trail ORDER BY 1'),
    );
  });
  expect((await admin.verify()).valid).toBe(true);
});

it('fires a timer that ran out while the system was down, once', async () => {
  const { admin, groupId, driver } = await brigade({
    admin: system.admin,
    group: { imminentPerilTimeoutMs: 1_500 },
  });
  const { call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  await system.restart('SIGKILL');
  await expectEpisode(admin, call.raised.episodeId, { endCause: 'timeout' });
  expect((await admin.events({ groupId, type: 'mcptt.imminent-peril.ended.v1' })).items).toHaveLength(1);
});

describe('tampering', () => {
  let row, episodeId;
  beforeAll(async () => {
    const { admin } = system;
    await admin.putUser('witness', { permissions: ['imminent-peril'] });
    await admin.putGroup('scene', { members: [{ userId: 'witness' }], escalateAfterMs: null });
    const { token } = await admin.issueToken({ subject: 'witness' });
    const { call } = await admin
      .with({ authorization: `Bearer ${token}` })
      .groupCall({ groupId: 'scene', type: 'imminent-peril' });
    ({ episodeId } = call.raised);
    await eventually(async () =>
      expect((await admin.events({ groupId: 'scene', type: 'mcptt.media.reported.v1' })).items).toHaveLength(
        1,
      ),
    );
    [row] = await sql('SELECT position::int, event_id FROM audit.trail WHERE episode_id = $1', [episodeId]);
  });

  /** As a superuser who switches the triggers off. The row is put back afterwards. */
  async function tamper(table, where, statement) {
    const unguarded = (text) => sql(`SET session_replication_role = replica; ${text}`);
    await sql(`CREATE TABLE saved AS SELECT * FROM ${table} WHERE ${where}`);
    onTestFinished(async () => {
      await unguarded(
        `DELETE FROM ${table} WHERE ${where}; INSERT INTO ${table} SELECT * FROM saved; DROP TABLE saved`,
      );
      expect((await system.admin.verify()).valid).toBe(true);
    });
    await unguarded(`${statement} WHERE ${where}`);
    return system.admin.verify();
  }

  it.each([
    'audit.trail',
    'call_control.events',
    'group_management.events',
    'bearer_policy.events',
    'gateway.events',
  ])('is refused by the database in %s', async (table) => {
    for (const statement of [`UPDATE ${table} SET type = ''`, `DELETE FROM ${table}`, `TRUNCATE ${table}`]) {
      await expect(sql(statement)).rejects.toThrow('append-only');
    }
  });

  it.each([
    "event = replace(event, 'witness', 'scapegoat')",
    "event = 'not even JSON'",
    "hash = repeat('0', 64)",
    "user_ids = '{}'",
    "time = time - interval '1 hour'",
    'episode_id = NULL',
  ])('shows when a row is edited: %s', async (edit) => {
    expect(
      await tamper('audit.trail', `position = ${row.position}`, `UPDATE audit.trail SET ${edit}`),
    ).toMatchObject({
      valid: false,
      firstBroken: { position: row.position, eventId: row.event_id },
    });
  });

  it.each(['first', 'middle', 'last'])('shows when the %s row is deleted', async (which) => {
    const position = { first: 1, middle: row.position, last: (await system.admin.verify()).events }[which];
    expect(await tamper('audit.trail', `position = ${position}`, 'DELETE FROM audit.trail')).toMatchObject({
      valid: false,
      firstBroken: { position, reason: expect.stringContaining('removed') },
    });
  });

  it.each([
    "UPDATE audit.episodes SET episode = replace(episode::text, 'witness', 'scapegoat')::json",
    'DELETE FROM audit.episodes',
  ])('shows when an episode is changed: %s', async (statement) => {
    expect(await tamper('audit.episodes', `id = '${episodeId}'`, statement)).toMatchObject({
      valid: false,
      firstBroken: { episodeId },
    });
  });

  it('rebuilds the episodes from the trail when their read model is dropped', async () => {
    const before = await system.admin.episodes();
    await sql('DELETE FROM audit.episodes; DELETE FROM audit.read_models');
    await system.restart('SIGTERM');
    expect(await system.admin.episodes()).toEqual(before);
  });
});
