import { positionOf, type Fact, type Publisher, type Stored } from '@mcptt/contracts';
import { replay } from './bulk.js';
import type { Sql } from './database.js';
import { eventsPerRead, readLog, readMark } from './log.js';
import type { Model, Tables } from './model.js';
import { loadSnapshot, type Snapshot } from './snapshots.js';

/** What a journal begins with. */
export interface Start<S, F extends Fact> extends Snapshot<S> {
  /** The last few events in that state, in case the database loses them. */
  latest: (F & Stored)[];
  snapshotPosition: number;
}

/** The state at a position, or at the newest snapshot if that is later. */
export async function startAt<S extends Tables<S>, F extends Fact>(
  log: { database: Sql; publisher: Publisher; model: Model<S, F> },
  atLeast: number,
): Promise<Start<S, F>> {
  const { database, publisher, model } = log;
  const { position: snapshotPosition, state: saved } = await loadSnapshot(database, model);
  const position = Math.max(atLeast, snapshotPosition);
  const mark = await readMark(database, publisher, position);
  const snapshot = { mark: await readMark(database, publisher, snapshotPosition), state: saved };
  const events =
    position > 0 ? await readLog(database, publisher, Math.max(0, position - eventsPerRead)) : [];
  return {
    mark,
    state: await replay(database, log, snapshot, position),
    latest: events.filter((event) => positionOf(event) <= position) as (F & Stored)[],
    snapshotPosition,
  };
}
