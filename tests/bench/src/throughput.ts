import type { Fact } from '@mcptt/contracts';
import { baseMigration, Database, Journal, logMigration, LogWatch } from '@mcptt/event-store';
import { createDatabase, startPostgres, type Mode } from '@mcptt/testing';
import pg from 'pg';
import { pino } from 'pino';
import { startServer } from './contenders.js';
import { makeCrews, raiseOrCancel, startBenched, untilAudited } from './crews.js';
import { closedLoop, highestRate } from './load.js';
import { alternate, percentile, printRow } from './report.js';
import { Wire } from './wire.js';

export async function commandsPerSecond(mode: Mode): Promise<void> {
  console.log(`Peril raise and cancel commands a second, on groups of 10, with audit keeping up (${mode}).`);
  console.log('Baseline: Nest with one durable INSERT of 300 bytes.');
  const system = await startBenched(mode);
  const wire = new Wire(system.admin.url);
  try {
    const nest = await startServer('nest-server.js', await createDatabase(await system.databaseUrl()));
    const body = JSON.stringify({ groupId: 'crew-0', note: 'x'.repeat(270) });
    const bare = await highestRate(async () => (await nest.wire.post('/', 'none', body)).status === 201);
    nest.close();

    const send = raiseOrCancel(wire, await makeCrews(system.admin, 400));
    const ours = await highestRate(send, () => untilAudited(system));
    printRow('mcptt', 'baseline', 'ratio');
    printRow(ours.toFixed(0), bare.toFixed(0), (ours / bare).toFixed(2));
  } finally {
    wire.close();
    await system.close();
  }
}

export async function appendsPerSecond(): Promise<void> {
  console.log(
    'Event-store appends a second: 32 writers, each waiting for its own event of 300 bytes to be durable.',
  );
  console.log('Baseline: the same writers with a single-row INSERT each, on 32 connections.');
  const postgres = await startPostgres();
  const logger = pino({ enabled: false });
  const database = await Database.open({
    url: postgres.url,
    service: 'gateway',
    logger,
    migrations: [baseMigration, logMigration],
  });
  const pool = new pg.Pool({ connectionString: postgres.url, max: 32 }).on('error', () => undefined);
  try {
    const model = { version: 1, initial: {}, evolve: (state: object): object => state };
    const journal = new Journal<object, Fact>({
      publisher: 'gateway',
      model,
      database,
      logger,
      watch: new LogWatch(),
    });
    await journal.load();
    await pool.query('CREATE TABLE inserted (id bigserial PRIMARY KEY, body text NOT NULL)');

    const [data, row] = [{ note: 'x'.repeat(40) }, 'x'.repeat(300)];
    const append = (): Promise<boolean> =>
      journal.execute((_state, time) => ({
        facts: [{ type: 'bench', subject: 'group', time, correlationid: 'flow', data }],
        answer: true,
      }));
    const insert = async (): Promise<boolean> =>
      (await pool.query({ name: 'insert', text: 'INSERT INTO inserted (body) VALUES ($1)', values: [row] }))
        .rowCount === 1;
    const runs = await alternate(
      { warmUp: 1, rounds: 5 },
      () => closedLoop(32, 1, append),
      () => closedLoop(32, 1, insert),
    );
    const [ours = 0, bare = 0] = runs.map((rates) => percentile(rates, 0.5));
    printRow('mcptt', 'baseline', 'ratio');
    printRow(ours.toFixed(0), bare.toFixed(0), `${(ours / bare).toFixed(2)}x`);
  } finally {
    await Promise.all([pool.end(), database.close()]);
    await postgres.close();
  }
}
