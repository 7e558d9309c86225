import { keyAfter, pageFrom, type DirectoryQuery, type Page, type Steps } from '@mcptt/contracts';
import { sortedKeys, unhurried } from '@mcptt/event-store';
import type { Map as Table } from 'immutable';
import type { Versioned } from './rules/directory.js';

interface Named {
  id: string;
  displayName?: string | null;
}

/** A table never changes, so its keys are sorted once however many pages are read. */
const sortedIds = new WeakMap<object, string[]>();

function* pageOf<T extends Named>(table: Table<string, Versioned<T>>, query: DirectoryQuery): Steps<Page<T>> {
  const ids = sortedIds.get(table) ?? (yield* sortedKeys(table));
  sortedIds.set(table, ids);
  const [after, search] = [keyAfter(query), query.search?.trim().toLowerCase() ?? ''];
  const entries: T[] = [];
  for (const id of ids.slice(ids.findLastIndex((each) => each <= after) + 1)) {
    const entry = table.get(id)?.entry;
    const matches = entry && `${id}\n${entry.displayName ?? ''}`.toLowerCase().includes(search);
    if (matches && entries.push(entry) > query.limit) break;
    yield;
  }
  return pageFrom(entries, query.limit, (entry) => entry.id);
}

export function listById<T extends Named>(
  table: Table<string, Versioned<T>>,
  query: DirectoryQuery,
): Promise<Page<T>> {
  return unhurried(pageOf(table, query));
}
