import { keyAfter, pageFrom, type Page, type PageQuery } from '@mcptt/contracts';
import { sortedKeys, unhurried } from '@mcptt/event-store';
import type { Map as Table } from 'immutable';
import type { Versioned } from './rules/directory.js';

/** A table never changes, so its keys are sorted once however many pages are read. */
const sortedIds = new WeakMap<object, string[]>();

export async function listById<T extends { id: string }>(
  table: Table<string, Versioned<T>>,
  query: PageQuery,
): Promise<Page<T>> {
  const ids = sortedIds.get(table) ?? (await unhurried(sortedKeys(table)));
  sortedIds.set(table, ids);
  const after = keyAfter(query);
  const start = ids.findLastIndex((id) => id <= after) + 1;
  const entries = ids.slice(start, start + query.limit + 1).flatMap((id) => table.get(id)?.entry ?? []);
  return pageFrom(entries, query.limit, (entry) => entry.id);
}
