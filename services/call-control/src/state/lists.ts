/** Short lists, such as one user's groups. What grows with a group is in sets.ts. */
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
