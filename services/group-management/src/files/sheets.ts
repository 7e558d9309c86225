/** From CSV or xlsx to rows of trimmed cells. A row's index is one less than its number in a spreadsheet. */
import { accept, limits, type Outcome } from '@mcptt/contracts';
import { CsvError, parse } from 'csv-parse/sync';
import { unzipSync } from 'fflate';
import readExcelFile from 'read-excel-file/node';
import { refuseFile } from '../rules/faults.js';
import { columnOf } from './columns.js';

export type Rows = string[][];

const headerWithin = 50;
const mostUnpackedBytes = 256 * 1024 * 1024;

function clean(cell: string): string {
  // A spreadsheet keeps leading zeros by writing ="007".
  return cell
    .replace(/[\u200B\u200E\u200F\u2060\uFEFF]/g, '')
    .trim()
    .replace(/^="(.*)"$/s, '$1');
}

/** The row that names most columns, `id` among them. A title may stand above it. */
export function findHeader(rows: Rows): { index: number; named: number } | undefined {
  const candidates = rows.slice(0, headerWithin).map((cells, index) => {
    const named = new Set(cells.flatMap((cell) => columnOf(cell) ?? []));
    return { index, named: named.has('id') ? named.size : 0 };
  });
  return candidates.filter(({ named }) => named > 0).sort((one, other) => other.named - one.named)[0];
}

function parseCsv(text: string, delimiter: string, to: number): Rows {
  const options = {
    delimiter,
    to,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
  };
  // Spaces before a quote must not make it part of the cell.
  const unpadded = text.replace(
    new RegExp(`(^|${delimiter === '|' ? '\\|' : delimiter})[ \u00A0]+"`, 'gm'),
    '$1"',
  );
  return parse(unpadded, { ...options, rtrim: delimiter !== '\t' }).map((cells) => cells.map(clean));
}

export function csvRows(whole: string): Outcome<Rows> {
  const [declaration = '', declared] = /^"?sep=([,;\t|])"?[^\r\n]*/i.exec(whole) ?? [];
  const text = whole.slice(declaration.length);
  // Quotes are left out, so that a stray one further down cannot hide the header.
  const start = text.slice(0, 65_536).replaceAll('"', '');
  const [delimiter = ','] = (declared ? [declared] : [',', ';', '\t', '|'])
    .map((candidate) => ({
      candidate,
      named: findHeader(parseCsv(start, candidate, headerWithin))?.named ?? 0,
    }))
    .sort((one, other) => other.named - one.named)
    .map(({ candidate }) => candidate);
  try {
    return accept(parseCsv(text, delimiter, 8 * limits.importEntries));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const detail =
      error.code === 'CSV_QUOTE_NOT_CLOSED'
        ? 'has a quote that is never closed'
        : `is not CSV (${error.code})`;
    return refuseFile({ row: Number(error.records) + 1, detail });
  }
}

export async function xlsxRows(bytes: Buffer): Promise<Outcome<Rows>> {
  let sheets;
  try {
    let unpacked = 0;
    unzipSync(bytes, { filter: ({ originalSize }) => (unpacked += originalSize) < 0 });
    if (unpacked > mostUnpackedBytes)
      return refuseFile({ detail: `The workbook unpacks to more than ${mostUnpackedBytes} bytes` });
    sheets = await readExcelFile(bytes);
  } catch {
    return refuseFile({
      detail: 'The file is a zip archive, but not a readable xlsx workbook. Save it as xlsx or CSV',
    });
  }

  const text = (cell: unknown): string => {
    if (cell instanceof Date) return `(the date ${cell.toISOString().slice(0, 10)})`;
    return ['string', 'number', 'boolean'].includes(typeof cell) ? clean(String(cell)) : '';
  };
  const rosters = sheets
    .map(({ sheet, data }) => ({ sheet, rows: data.map((cells) => cells.map(text)) }))
    .filter(({ rows }) => findHeader(rows));
  if (rosters.length <= 1) return accept(rosters[0]?.rows ?? []);
  return refuseFile({
    detail: `The sheets ${rosters.map(({ sheet }) => JSON.stringify(sheet)).join(' and ')} each hold a roster. Keep one`,
  });
}
