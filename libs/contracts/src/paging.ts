import type { Page, PageQuery } from './input.js';

/** Makes a page from rows fetched with one to spare: the spare row shows that there is a next page. */
export function pageFrom<T>(rows: T[], limit: number, keyOf: (row: T) => string): Page<T> {
  const items = rows.slice(0, limit);
  const last = rows.length > limit ? items.at(-1) : undefined;
  return { items, next: last === undefined ? null : Buffer.from(keyOf(last)).toString('base64url') };
}

/** The key after which a page starts. */
export function keyAfter({ cursor }: PageQuery): string {
  return Buffer.from(cursor ?? '', 'base64url').toString();
}
