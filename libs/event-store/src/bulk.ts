/** Work on a whole log or state. It runs in slices, so that other services in the process carry on. */
import {
  inRuns,
  markAfter,
  positionOf,
  type Fact,
  type Publisher,
  type Rebuilt,
  type Steps,
  type Stored,
} from '@mcptt/contracts';
import { isDeepStrictEqual } from 'node:util';
import { stamp, type Author } from './batch.js';
import type { Database, Sql } from './database.js';
import { append, readAfter, type Receipt } from './log.js';
import type { Model, Tables } from './model.js';
import { tablesOf, type Snapshot } from './snapshots.js';
import { unhurried } from './waiting.js';

const weightPerStatement = 200;

function* fold<S extends Tables<S>, F extends Fact>(
  model: Model<S, F>,
  from: S,
  events: (F & Stored)[],
): Steps<S> {
  let state = from;
  for (const event of events) {
    state = model.evolve(state, event);
    yield;
  }
  return state;
}

/** Appends any number of facts in one transaction. Null: the log no longer ends at `from`, and nothing is stored. */
export function appendMany<S extends Tables<S>, F extends Fact>(
  { database, model, author }: { database: Database; model: Model<S, F>; author: Author },
  from: Snapshot<S>,
  facts: F[],
  receipts: Receipt[],
): Promise<{ state: S; events: (F & Stored)[] } | null> {
  return database.transaction(async (sql) => {
    let { mark, state } = from;
    // It takes the log's lock too.
    if (!(await append(sql, mark, [], receipts))) return null;
    const events: (F & Stored)[] = [];
    for (const run of inRuns(facts, weightPerStatement)) {
      const stamped = run.map((fact, index) => stamp(fact, author, mark.position + index + 1));
      state = await unhurried(fold(model, state, stamped));
      if (!(await append(sql, mark, stamped, []))) throw new Error('the log moved under its own lock');
      mark = markAfter(mark, stamped);
      events.push(...stamped);
    }
    return { state, events };
  });
}

/** Folds the log's events from one position up to another. */
export async function replay<S extends Tables<S>, F extends Fact>(
  sql: Sql,
  { publisher, model }: { publisher: Publisher; model: Model<S, F> },
  from: Snapshot<S>,
  upTo: number,
): Promise<S> {
  let { mark, state } = from;
  while (mark.position < upTo) {
    const events = (await readAfter(sql, publisher, mark)).filter((event) => positionOf(event) <= upTo);
    if (events.length === 0) throw new RangeError(`the log of ${publisher} ends before position ${upTo}`);
    state = await unhurried(fold(model, state, events as (F & Stored)[]));
    mark = markAfter(mark, events);
  }
  return state;
}

/** As JSON, because a state that has been through a snapshot has lost its undefined fields. */
function sameJson(one: unknown, other: unknown): boolean {
  const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));
  return isDeepStrictEqual(plain(one), plain(other));
}

export function* compareStates<S extends Tables<S>>(rebuilt: S, live: S): Steps<Rebuilt> {
  let [entries, corrected] = [0, 0];
  for (const [name, table] of tablesOf(rebuilt)) {
    const other = live[name as keyof S];
    entries += table.size;
    for (const [key, value] of table) {
      if (!sameJson(value, other.get(key))) corrected++;
      yield;
    }
    for (const key of other.keys()) {
      if (!table.has(key)) corrected++;
      yield;
    }
  }
  return { entries, corrected };
}
