/** Other services' logs, which say what Kafka should have brought. */
import { inRuns } from '@mcptt/contracts';
import type {
  Backends,
  Chore,
  ChoreResults,
  CloudEvent,
  LogSummary,
  Mark,
  Publisher,
} from '@mcptt/contracts';
import { findAbsent, logsAtHand, readLog, schemaOf, within, type Sql } from '@mcptt/event-store';

export interface Logs {
  describe(source: Publisher): Promise<LogSummary>;
  /** Some of the events after a position, in order. */
  read(source: Publisher, after: number): Promise<CloudEvent[]>;
  findAbsent(source: Publisher, marks: Mark[]): Promise<string[]>;
}

const askMs = 5_000;
/** In small events. It keeps an answer well within what gRPC carries. */
const weightPerRead = 20_000;

/** The logs that are in this database. */
export function logsIn(sql: Sql): Logs {
  return {
    async describe(source) {
      const schema = schemaOf(source);
      const [summary] = await sql.query<LogSummary>(
        `SELECT id AS installation, since::float8, position::float8 AS head,
           coalesce((SELECT position::float8 FROM ${schema}.checkpoints WHERE name = 'relay'), 0) AS published
         FROM ${schema}.installation, ${schema}.log_head`,
        [],
        `describe ${source}`,
      );
      if (!summary) throw new Error(`${source} has not started yet`);
      return summary;
    },
    async read(source, after) {
      const [first = []] = inRuns(await readLog(sql, source, after), weightPerRead);
      return first;
    },
    findAbsent: (source, marks) => findAbsent(sql, source, marks),
  };
}

/** Every log. One in this database is read there, so its service need not run. For any other, that service is asked. */
export function allLogs(sql: Sql, peers: Backends): Logs {
  const local = logsIn(sql);
  let atHand: Publisher[] = [];
  const isAtHand = async (source: Publisher): Promise<boolean> =>
    atHand.includes(source) || (atHand = await logsAtHand(sql)).includes(source);

  async function ask<C extends Chore>(source: Publisher, chore: C): Promise<ChoreResults[C['chore']]> {
    if (source === 'gateway') throw new Error("the gateway's log is not in this service's database");
    const outcome = await within(askMs, peers[source].maintain(chore));
    if (!outcome?.ok)
      throw new Error(`${source} does not answer, and its log is not in this service's database`);
    return outcome.value;
  }

  return {
    describe: async (source) =>
      (await isAtHand(source)) ? local.describe(source) : ask(source, { chore: 'describe-log' }),
    read: async (source, after) =>
      (await isAtHand(source)) ? local.read(source, after) : ask(source, { chore: 'read-log', after }),
    findAbsent: async (source, marks) =>
      (await isAtHand(source))
        ? local.findAbsent(source, marks)
        : ask(source, { chore: 'find-absent', marks }),
  };
}
