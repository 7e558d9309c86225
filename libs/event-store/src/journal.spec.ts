import { createDatabase, runSql, startPostgres } from '@mcptt/testing';
import { Map as Table } from 'immutable';
import pg from 'pg';
import { pino } from 'pino';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Database } from './database.js';
import { installationMigration } from './installation.js';
import { Journal } from './journal.js';
import { shareLogSignals } from './log-signals.js';
import { LogWatch } from './log-watch.js';
import { baseMigration, logMigration } from './migrations.js';
import { saveSnapshot } from './snapshots.js';
import { keepUp } from './upkeep.js';
import { Workers } from './workers.js';

const logger = pino({ enabled: false });
let server, url;
beforeAll(async () => {
  server = await startPostgres();
});
afterAll(() => server?.close());
beforeEach(async () => {
  url = await createDatabase(server.url);
});

const counters = {
  version: 1,
  initial: { counts: Table() },
  evolve: (state, { type, subject, data }) =>
    type === 'counted' ? { counts: state.counts.set(subject, data.count) } : state,
};
const counted = (subject, count, time) => ({
  type: 'counted',
  subject,
  time,
  correlationid: 'flow',
  data: { count },
});

/** Reads before it writes, so a lost update shows as a repeated count. */
const increment = (name) => (state, time) => {
  const count = state.counts.get(name, 0) + 1;
  return { facts: [counted(name, count, time)], answer: count };
};

async function openCopy(options = {}) {
  const database = await Database.open({
    url,
    service: 'call-control',
    logger,
    migrations: [baseMigration, logMigration, installationMigration],
  });
  const [watch, workers] = [new LogWatch(), new Workers(logger)];
  onTestFinished(() => workers.stop().then(() => database.close()));
  const journal = new Journal({
    publisher: 'call-control',
    model: counters,
    database,
    watch,
    logger,
    ...options,
  });
  await journal.load();
  return { journal, workers, watch };
}

const sql = (text) => runSql(url, `SET search_path = call_control; ${text}`);
const select = (text) => runSql(url, text);
const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

it('migrates once when copies start together', async () => {
  await Promise.all(upTo(6).map(() => openCopy()));
  expect(await select('SELECT name FROM call_control.migrations')).toHaveLength(3);
});

it('runs the commands of several copies as if one at a time, at positions without gaps', async () => {
  const copies = await Promise.all(upTo(3).map(() => openCopy()));
  const writers = copies.flatMap(({ journal }) =>
    upTo(10).map(async () => {
      const counts = [];
      for (let turn = 0; turn < 10; turn++) counts.push(await journal.execute(increment('a')));
      return counts;
    }),
  );

  expect((await Promise.all(writers)).flat().sort((a, b) => a - b)).toEqual(upTo(300));
  const rows = await select(
    "SELECT position::int, (event -> 'data' ->> 'count')::int AS count FROM call_control.events ORDER BY 1",
  );
  expect(rows).toEqual(upTo(300).map((n) => ({ position: n, count: n })));
  for (const { journal } of copies) expect((await journal.current()).counts.get('a')).toBe(300);
});

it('commits waiting commands together, the urgent ones first', async () => {
  const { journal } = await openCopy();
  const ordinary = upTo(100).map(() => journal.execute(increment('a')));
  expect(await journal.execute(increment('a'), { urgent: true })).toBe(1);
  await Promise.all(ordinary);
  expect(
    await select('SELECT count(*)::int FROM call_control.events GROUP BY xmin::text ORDER BY min(position)'),
  ).toEqual([48, 48, 5].map((count) => ({ count })));
});

it('refuses ordinary commands beyond its bound, and still takes an urgent one', async () => {
  const { journal } = await openCopy();
  const flood = upTo(10_000).map(() => journal.current());
  await expect(journal.current()).rejects.toMatchObject({ problem: { code: 'overloaded' } });
  expect(await journal.execute(increment('a'), { urgent: true })).toBe(1);
  await Promise.all(flood);
});

it('lets a defect fail its own command alone, leaving none of its events', async () => {
  const { journal } = await openCopy();
  const halfBroken = (_state, time) => ({
    facts: [counted('b', 1, time), { type: 'counted', subject: 'b' }],
    answer: null,
  });
  const results = await Promise.allSettled(
    [increment('a'), halfBroken, increment('a')].map((decide) => journal.execute(decide)),
  );

  expect(results).toMatchObject([{ value: 1 }, { reason: { problem: { code: 'internal' } } }, { value: 2 }]);
  expect(journal.state.counts.toObject()).toEqual({ a: 2 });
});

it('shows and tells nothing that was not committed', async () => {
  const { journal } = await openCopy();
  const listener = vi.fn();
  journal.onChange(listener);
  await sql("ALTER TABLE events ADD CONSTRAINT broken CHECK (event ->> 'subject' <> 'b')");

  await expect(journal.executeAll([{ decide: increment('a') }, { decide: increment('b') }])).rejects.toThrow(
    'broken',
  );
  expect(listener).not.toHaveBeenCalled();
  expect(await journal.execute(increment('a'))).toBe(1);
});

it('does a command once for its key, on any copy, until the key lapses', async () => {
  const [one, other] = await Promise.all([openCopy(), openCopy()]);
  const once = { key: 'k', fingerprint: 'f', keepMs: 60_000 };

  expect(
    await Promise.all(
      [one, other, one, other].map(({ journal }) => journal.execute(increment('a'), { once })),
    ),
  ).toEqual([1, 1, 1, 1]);
  await expect(
    one.journal.execute(increment('a'), { once: { ...once, fingerprint: 'g' } }),
  ).rejects.toMatchObject({
    problem: { code: 'idempotency-key-reused' },
  });

  await sql('UPDATE receipts SET expires_at = now()');
  expect(await one.journal.execute(increment('a'), { once })).toBe(2);
});

it('wakes another copy, although an unrelated transaction is open', async () => {
  const [writer, reader] = await Promise.all([openCopy(), openCopy()]);
  for (const { workers, watch } of [writer, reader])
    workers.start('signals', shareLogSignals(url, watch, ['call-control']));
  const unrelated = new pg.Client(url);
  await unrelated.connect();
  onTestFinished(() => unrelated.end());
  await unrelated.query('BEGIN; CREATE TABLE unrelated ()');

  // The reader does not poll yet, so only a wake-up can tell it.
  await vi.waitFor(async () => {
    await writer.journal.execute(increment('a'));
    expect(reader.watch.head('call-control')).toBeGreaterThan(0);
  }, 10_000);
  keepUp(reader.journal, reader.workers);
  expect(
    await reader.journal.until((state) => state.counts.equals(writer.journal.state.counts), 10_000),
  ).toBe(true);
});

it('follows another copy even when no wake-up comes', async () => {
  const [writer, reader] = await Promise.all([openCopy(), openCopy()]);
  keepUp(reader.journal, reader.workers);
  await writer.journal.execute(increment('a'));
  expect(await reader.journal.until((state) => state.counts.has('a'), 10_000)).toBe(true);
});

it('starts from a snapshot, and reaches the same state if that is broken, outdated or gone', async () => {
  const { journal, workers } = await openCopy({ snapshotEvery: 1_000 });
  await journal.executeAll(upTo(1_200).map((n) => ({ decide: increment(`counter ${n}`) })));
  keepUp(journal, workers);
  await vi.waitFor(
    async () => expect(await select('SELECT FROM call_control.snapshots')).toHaveLength(3),
    10_000,
  );
  await journal.execute(increment('counter 1'));

  async function eventsFoldedAtStart(version = 1) {
    const evolve = vi.fn(counters.evolve);
    const copy = await openCopy({ model: { ...counters, version, evolve } });
    expect(copy.journal.state.counts.equals(journal.state.counts)).toBe(true);
    return evolve.mock.calls.length;
  }
  expect(await eventsFoldedAtStart()).toBe(1);
  expect(await eventsFoldedAtStart(2)).toBe(1_201);
  await sql('DELETE FROM snapshots WHERE part = 1');
  expect(await eventsFoldedAtStart()).toBe(1_201);
  await sql('DELETE FROM snapshots');
  expect(await eventsFoldedAtStart()).toBe(1_201);
});

const many = (count) =>
  function* (_state, time) {
    yield;
    return {
      facts: Array.from({ length: count }, (_, index) => counted(`n${index}`, index, time)),
      answer: count,
    };
  };

it('commits a large decision whole or not at all, beside another copy', async () => {
  const [{ journal }, other] = [await openCopy(), await openCopy()];
  await other.journal.execute(increment('a'));
  const failing = {
    ...counters,
    evolve: (state, fact) => (fact.subject === 'n900' ? state.no.such : counters.evolve(state, fact)),
  };
  await expect((await openCopy({ model: failing })).journal.executeLarge(many(1_000))).rejects.toThrow(
    TypeError,
  );
  expect((await journal.current()).counts.size).toBe(1);

  await Promise.all([
    journal.executeLarge(many(1_000)),
    journal.execute(increment('a')),
    other.journal.execute(increment('a')),
  ]);
  for (const copy of [journal, other.journal])
    expect((await copy.current()).counts.toJS()).toMatchObject({ a: 3, n999: 999 });
});

it('mends a state that came from a damaged snapshot', async () => {
  const first = await openCopy();
  await first.journal.executeLarge(many(3));
  await runSql(
    url,
    `INSERT INTO call_control.snapshots VALUES (3, 1, 0, 1, 'counts', '[["n0", 0], ["n1", 7], ["x", 1]]')`,
  );

  const { journal } = await openCopy();
  expect(await journal.rebuild()).toEqual({ entries: 3, corrected: 3 });
  for (const copy of [journal, (await openCopy()).journal])
    expect(copy.state.counts.toJS()).toEqual({ n0: 0, n1: 1, n2: 2 });
});

describe('when the database goes back in time', () => {
  const loseAfter = (position) =>
    sql(`SET session_replication_role = replica; DELETE FROM events WHERE position > ${position};
         DELETE FROM snapshots WHERE position > ${position}; UPDATE log_head SET position = ${position}`);
  const logged = async () =>
    (await select('SELECT event FROM call_control.events ORDER BY position')).map((row) => row.event);
  const count = (journal, name, times) =>
    journal.executeAll(upTo(times).map(() => ({ decide: increment(name) })));

  it('decides the next command on what is left, and records each lost event once, whole', async () => {
    const [one, other] = [(await openCopy()).journal, (await openCopy()).journal];
    const reloaded = vi.fn();
    one.onReload(reloaded);
    await count(one, 'a', 10);
    await other.current();
    const lost = (await logged()).slice(3);
    await loseAfter(3);

    expect(await one.execute(increment('a'))).toBe(4);
    expect((await other.current()).counts.get('a')).toBe(4);
    await Promise.all([one.recordOwnLoss(), other.recordOwnLoss()]);

    expect(reloaded).toHaveBeenCalledOnce();
    expect((await logged()).slice(4)).toMatchObject([
      ...lost.map((event) => ({ type: 'mcptt.event.undone.v1', correlationid: 'flow', data: { event } })),
      { type: 'mcptt.history.undone.v1', data: { keptUpTo: 3, events: 7, complete: true } },
    ]);
  });

  it.each([
    ['as long as', 7],
    ['longer than', 9],
  ])('never builds on another history that is %s its own', async (_length, events) => {
    const { journal } = await openCopy();
    await count(journal, 'a', 10);
    await loseAfter(3);
    await count((await openCopy()).journal, 'b', events);

    expect(await journal.execute(increment('a'))).toBe(4);
    expect(journal.state.counts.toJS()).toEqual({ a: 4, b: events });
  });

  it('notices by itself while idle, and saves no snapshot of what was lost', async () => {
    const { journal, workers } = await openCopy();
    await count(journal, 'a', 5);
    const { mark, state } = journal;
    await loseAfter(1);
    await count((await openCopy()).journal, 'b', 4);

    await saveSnapshot(journal.options.database, 1, { mark, state });
    expect(await select('SELECT FROM call_control.snapshots')).toEqual([]);
    keepUp(journal, workers);
    await vi.waitFor(
      async () => expect((await logged()).at(-1).type).toBe('mcptt.history.undone.v1'),
      10_000,
    );
    expect(journal.state.counts.toJS()).toEqual({ a: 1, b: 4 });
  });

  it('states the truth beyond every position that was used, though only the last lost event is known', async () => {
    const restate = (state, undone, { time }) =>
      undone.map(({ subject }) => counted(subject, state.counts.get(subject), time));
    await count((await openCopy()).journal, 'a', 50);
    const last = (await logged()).at(-1);
    const kept = (await logged())[0];
    await loseAfter(2);

    const { journal } = await openCopy({ model: { ...counters, restate } });
    await journal.recordUndone([kept, last]);

    expect((await logged()).slice(50)).toMatchObject([
      { type: 'counted', data: { count: 2 } },
      { data: { keptUpTo: 2, events: 48, complete: false } },
    ]);
  });
});

it('says why it cannot commit until it has again, whatever it reads meanwhile', async () => {
  const { journal } = await openCopy();
  await sql(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
             CREATE TRIGGER full_disk BEFORE INSERT ON events FOR EACH STATEMENT EXECUTE FUNCTION fail()`);
  await expect(journal.proveCommit()).rejects.toThrow();
  await journal.current();
  expect(journal.health.fault).toBe("The database's disk is full.");

  await sql('DROP TRIGGER full_disk ON events');
  await journal.proveCommit();
  expect(journal.health.fault).toBeUndefined();
  expect(journal.position).toBe(0);
});
