import { randomUUID } from 'node:crypto';
import { sequenceOf } from '@mcptt/contracts';
import { Database } from '@mcptt/event-store';
import { allMigrations, signingKeyMigration } from '@mcptt/runtime';
import { createDatabase, startPostgres } from '@mcptt/testing';
import { pino } from 'pino';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import * as schema from './schema.js';
import { findEpisode } from './search.js';
import { record } from './trail.js';
import { verify } from './verify.js';

let server, database;
beforeAll(async () => {
  server = await startPostgres();
});
afterAll(() => server?.close());
beforeEach(async () => {
  const own = Object.entries(schema).flatMap(([name, value]) => (name.endsWith('Migration') ? value : []));
  database = await Database.open({
    url: await createDatabase(server.url),
    service: 'audit',
    logger: pino({ enabled: false }),
    migrations: allMigrations('audit', [signingKeyMigration, ...own]),
    entities: [schema.EpisodeEntity],
  });
  return () => database.close();
});

const [userId, groupId, episodeId] = ['sip:ann@mcptt.local', 'sip:bridge@mcptt.local', randomUUID()];
const event = (position, type, subject, data, time = '2020-01-01T00:00:00.000Z') => ({
  specversion: '1.0',
  id: randomUUID(),
  source: '/mcptt/call-control',
  type: `mcptt.${type}.v1`,
  time,
  subject,
  datacontenttype: 'application/json',
  sequence: sequenceOf(position),
  correlationid: episodeId,
  data,
});
const name = (position, displayName) =>
  event(position, 'directory.user-applied', userId, { userId, user: { displayName } });
const alert = (position) =>
  event(position, 'alert.started', userId, { episodeId, userId, groupId, warnings: [] });
const undoing = (position, lost) => event(position, 'event.undone', userId, { event: lost, episodeId });
const episode = () => findEpisode(database, episodeId);

/** Call control's log has these events, and the others' have none. */
function verifyAgainst(log, unreadable?) {
  const of = async (source) =>
    source === unreadable ? Promise.reject(new Error('away')) : source === 'call-control' ? log : [];
  return verify(database, {
    describe: async (source) => ({ head: Number((await of(source)).at(-1)?.sequence ?? 0) }),
    read: async (source, after) =>
      (await of(source)).filter(({ sequence }) => Number(sequence) > after).slice(0, 2),
  });
}

it('gives an episode the names of its time, though they arrive after it and out of order', async () => {
  const group = event(3, 'directory.group-applied', groupId, { groupId, group: { displayName: 'Bridge' } });
  const log = [name(1, 'Earlier'), name(2, 'Then'), group, alert(4), name(5, 'Later')];
  const arrive = async (...positions) => {
    for (const position of positions) await record(database, [log[position - 1]]);
    return episode();
  };

  expect(await arrive(4)).toMatchObject({ initiatedByName: null, groupName: null });
  expect(await arrive(5, 1)).toMatchObject({ initiatedByName: 'Earlier' });
  expect(await arrive(2)).toMatchObject({ initiatedByName: 'Then' });
  expect(await arrive(3)).toMatchObject({ initiatedByName: 'Then', groupName: 'Bridge' });
  expect((await verifyAgainst(log)).valid).toBe(true);
});

it('names an event that the trail lacks, that differs, or that the log no longer has', async () => {
  const log = [name(1, 'A'), name(2, 'B'), alert(3)];
  await record(database, log);
  const broken = async (changed) => (await verifyAgainst(changed)).firstBroken;

  const late = name(4, 'C');
  expect(await broken([...log, late])).toEqual({
    eventId: late.id,
    reason: expect.stringContaining('trail lacks event 4'),
  });
  expect(await broken(log.with(2, { ...log[2], actor: 'other' }))).toMatchObject({
    eventId: log[2].id,
    position: 3,
  });
  expect(await broken(log.slice(0, 2))).toMatchObject({
    eventId: log[2].id,
    reason: expect.stringContaining('log of call-control lacks'),
  });
  expect((await broken([log[0], log[2]])).reason).toMatch(/^Event 2 of the log of call-control is missing/);
});

it('allows for an event that is on its way, and says which log it could not read', async () => {
  const underWay = event(1, 'directory.user-applied', userId, { userId, user: {} }, new Date().toISOString());
  expect(await verifyAgainst([underWay], 'gateway')).toMatchObject({
    valid: true,
    unchecked: ['gateway'],
  });
});

it.each(['before', 'after'])(
  'leaves an undone event out of its episode, if it arrives %s the record of that',
  async (order) => {
    const lost = alert(1);
    const log = [name(1, 'A'), undoing(2, lost)];
    for (const events of order === 'before' ? [[lost], log] : [log, [lost]]) await record(database, events);

    expect(await episode()).toBeFalsy();
    expect(await verifyAgainst(log)).toMatchObject({ valid: true, events: 3, undone: 1 });
  },
);
