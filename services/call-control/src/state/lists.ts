export type ListChange = (list: string[], item: string) => string[];

export function including(list: string[], item: string): string[] {
  return list.includes(item) ? list : [...list, item];
}

export function without(list: string[], item: string): string[] {
  const index = list.indexOf(item);
  return index < 0 ? list : list.toSpliced(index, 1);
}

export function difference(list: string[], others: string[]): string[] {
  const excluded = new Set(others);
  return list.filter((item) => !excluded.has(item));
}

const sets = new WeakMap<string[], Set<string>>();

/** For a list that is asked about many items. Lists never change, so each is indexed once. */
export function setOf(list: string[]): ReadonlySet<string> {
  const set = sets.get(list) ?? new Set(list);
  sets.set(list, set);
  return set;
}

export function union(list: string[], others: string[]): string[] {
  return [...list, ...difference(others, list)];
}
