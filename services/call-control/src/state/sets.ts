/** Sets of ids that may be as large as a group. They keep the order of entry, which is the same on every copy. */
import { OrderedSet } from 'immutable';

export type IdSet = OrderedSet<string>;
export const noIds: IdSet = OrderedSet();

const lists = new WeakMap<IdSet, string[]>();

export function setOf(list: string[]): IdSet {
  return OrderedSet(list);
}

/** Sets never change, so all who are shown one share its list. */
export function listOf(set: IdSet): string[] {
  const list = lists.get(set) ?? set.toArray();
  lists.set(set, list);
  return list;
}

/** Those of a set who are not in another. */
export function outside(set: IdSet, other: IdSet): string[] {
  return listOf(set).filter((id) => !other.has(id));
}

/** Reads back a value of a snapshot, in which these fields have become lists. */
export function withSets<T>(...fields: (keyof T & string)[]): (json: unknown) => T {
  return (json) => {
    const value = json as Record<string, string[]>;
    return { ...value, ...Object.fromEntries(fields.map((field) => [field, OrderedSet(value[field])])) } as T;
  };
}
