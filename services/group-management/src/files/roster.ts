/** From a sheet's rows to a roster: a row a user. */
import { isDeepStrictEqual } from 'node:util';
import { accept, excerpt, limits, type Outcome, type Warning } from '@mcptt/contracts';
import { Faults, refuseFile } from '../rules/faults.js';
import type { Import } from '../rules/import.js';
import type { RosterRow } from '../rules/roster.js';
import { columnOf, columns, resembles, type Column } from './columns.js';
import { looksMisread, nameTheEncoding } from './decode.js';
import { findHeader, type Rows } from './sheets.js';

const mostIgnoredNamed = 10;

function checkHeader(header: string[], row: number, faults: Faults): Warning[] {
  const named = header.map(columnOf);
  const absent = (Object.keys(columns) as Column[]).filter((column) => !named.includes(column));
  const ignored = header.filter((value, index) => {
    const column = named[index];
    const meant = column ? undefined : resembles(value, absent);
    const place = { row, column: String(index + 1), value };
    if (column && named.indexOf(column) < index)
      faults.add({ ...place, detail: `is a second ${column} column` });
    if (meant) faults.add({ ...place, detail: `is not a known column: is ${meant} meant?` });
    return value && !column;
  });
  return ignored.slice(0, mostIgnoredNamed).map((value) => ({
    code: 'unknown-column',
    detail: `The column ${JSON.stringify(excerpt(value))} was ignored.`,
  }));
}

export function readRoster(rows: Rows, domain: string, guessedEncoding: boolean): Outcome<Import> {
  const at = findHeader(rows)?.index;
  const header = at === undefined ? undefined : rows[at];
  if (at === undefined || !header)
    return refuseFile({
      detail: `No row is a header with the column id. A roster may also have ${Object.keys(columns).slice(1).join(', ')}`,
    });

  const faults = new Faults();
  const warnings = checkHeader(header, at + 1, faults);
  const named = header.map(columnOf);
  // Some programs end every row with a separator. One row that is longer than the rest has a cell split in two.
  const lengths = rows.slice(at + 1).flatMap((cells) => (cells.some(Boolean) ? cells.length : []));
  const width = lengths.length > 1 && new Set(lengths).size === 1 ? Infinity : header.length;
  const items: RosterRow[] = [];
  const seen = new Map<string, string[]>();
  for (const [index, cells] of rows.entries()) {
    if (index <= at || cells.every((cell) => !cell) || isDeepStrictEqual(cells, header)) continue;
    const row = index + 1;
    const overlong = cells.length > width ? header.length : -1;
    const stray = Math.max(
      overlong,
      cells.findIndex((cell, place) => cell && !header[place]),
    );
    if (stray >= 0) {
      const detail = 'is under no heading. Lists are separated by |, and a cell with a comma needs quotes';
      faults.add({ row, column: String(stray + 1), value: cells[stray], detail });
      continue;
    }

    const values: Partial<Record<Column, unknown>> = {};
    for (const [place, column] of named.entries()) {
      if (!column) continue;
      const value = cells[place] ?? '';
      const outcome = columns[column](value, domain);
      if (/^#(N\/A|[A-Z/0]+[!?])$/.test(value))
        faults.add({ row, column, value, detail: 'is a formula with no result' });
      else if (guessedEncoding && looksMisread(value))
        faults.add({ row, column, value, detail: `looks misread. ${nameTheEncoding}` });
      else if (!outcome.ok) faults.add({ row, column, value, detail: outcome.problem.detail });
      else values[column] = outcome.value;
    }
    const { id, groups, name, ...fields } = values as Pick<RosterRow, 'id' | 'groups'> & {
      name?: string | null;
    };
    const lacks = named
      .slice(cells.length)
      .flatMap((column) => (column === 'name' ? 'displayName' : (column ?? [])));
    // The same row twice says nothing new.
    if (isDeepStrictEqual(seen.get(id), cells)) continue;
    seen.set(id, cells);
    if (
      items.push({
        row,
        id,
        groups,
        ...(lacks.length > 0 && { lacks }),
        fields: name === undefined ? fields : { ...fields, displayName: name },
      }) > limits.importEntries
    )
      return refuseFile({ row, detail: `A roster may have ${limits.importEntries} users at most` });
  }
  return faults.refusal() ?? accept({ form: 'roster', items, warnings });
}
