import type { Fact, Mark, Steps } from '@mcptt/contracts';
import { Map as Table } from 'immutable';
import type { Sql } from './database.js';
import { hasMark } from './log.js';
import type { Model, Tables } from './model.js';
import { unhurried } from './waiting.js';

export interface Snapshot<S> {
  mark: Mark;
  state: S;
}

const entriesPerPart = 500;

export function tablesOf<S extends Tables<S>>(state: S): [string, Table<string, unknown>][] {
  return Object.entries<Table<string, unknown>>(state);
}

/** A merge sort, because sorting 100,000 ids in one go would hold up an emergency. */
export function* sortedKeys(table: Table<string, unknown>): Steps<string[]> {
  const runs: string[][] = [[]];
  for (const key of table.keys()) {
    if (runs.at(-1)?.push(key) === entriesPerPart) {
      runs.at(-1)?.sort();
      runs.push([]);
      yield;
    }
  }
  runs.at(-1)?.sort();
  while (runs.length > 1) {
    const [one = [], other = []] = runs.splice(0, 2);
    const merged: string[] = [];
    for (let [i, j] = [0, 0]; i < one.length || j < other.length;) {
      const [left, right] = [one[i], other[j]];
      merged.push(
        (right === undefined || (left !== undefined && left < right) ? one[i++] : other[j++]) ?? '',
      );
      if (merged.length % entriesPerPart === 0) yield;
    }
    runs.push(merged);
  }
  return runs[0] ?? [];
}

/**
 * Writes a snapshot in small parts, so that commands run between them, and then drops older ones.
 * One that is cut short lacks a part, and is never loaded; nor is one of a history that the log has lost.
 */
export async function saveSnapshot<S extends Tables<S>>(
  sql: Sql,
  version: number,
  snapshot: Snapshot<S>,
): Promise<void> {
  const { position, eventId } = snapshot.mark;
  const tables = tablesOf(snapshot.state);
  const parts = tables.reduce((sum, [, table]) => sum + Math.ceil(table.size / entriesPerPart), 0);
  let part = 0;
  for (const [name, table] of tables) {
    // Key order, so that two copies writing the same snapshot write the same parts.
    const keys = await unhurried(sortedKeys(table));
    for (let start = 0; start < keys.length; start += entriesPerPart) {
      const entries = keys.slice(start, start + entriesPerPart).map((key) => [key, table.get(key)]);
      await sql.query(
        `INSERT INTO snapshots (position, version, part, parts, name, entries)
         SELECT $1::bigint, $2, $3, $4, $5, $6 WHERE ${hasMark('$1', '$7')} ON CONFLICT DO NOTHING`,
        [position, version, part++, parts, name, JSON.stringify(entries), eventId],
      );
    }
  }
  await sql.query(`DELETE FROM snapshots WHERE position < $1 AND ${hasMark('$1', '$2')}`, [
    position,
    eventId,
  ]);
}

/** The newest whole snapshot of this model's version, or else the initial state. */
export async function loadSnapshot<S extends Tables<S>, F extends Fact>(
  sql: Sql,
  model: Model<S, F>,
): Promise<{ position: number; state: S }> {
  const rows = await sql.query<{ position: string; name: string; entries: [string, unknown][] }>(
    `SELECT position, name, entries FROM snapshots WHERE version = $1 AND position = (
       SELECT position FROM snapshots WHERE version = $1
       GROUP BY position HAVING count(*) = max(parts) ORDER BY position DESC LIMIT 1)`,
    [model.version],
  );
  if (!rows[0]) return { position: 0, state: model.initial };

  const tables = tablesOf(model.initial).map(([name]) => {
    const entries = rows.filter((row) => row.name === name).flatMap((row) => row.entries);
    const revive = model.revive?.[name as keyof S];
    return [name, Table(revive ? entries.map(([key, json]) => [key, revive(json)] as const) : entries)];
  });
  return { position: Number(rows[0].position), state: Object.fromEntries(tables) as S };
}
