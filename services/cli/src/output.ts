/** Tables for people and JSON for scripts on standard output; progress and warnings on standard error. */
import { createWriteStream, renameSync, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { StartupError, type Warning } from '@mcptt/contracts';

export interface OutputOptions {
  json?: boolean;
}

/** A user's text must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD');
}

type Cell = string | number | boolean | null | undefined;

export function table(rows: Cell[][]): string {
  const texts = rows.map((cells) => cells.map((cell) => printable(String(cell ?? '')) || '-'));
  const widths = texts.reduce<number[]>(
    (most, cells) => cells.map(({ length }, index) => Math.max(length, most[index] ?? 0)),
    [],
  );
  return texts
    .map((cells) =>
      cells
        .map((text, index) => text.padEnd(Math.min(widths[index] ?? 0, 60)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function show(options: OutputOptions, value: unknown, forPeople: () => string): void {
  console.log(options.json ? JSON.stringify(value, null, 2) : forPeople());
}

export function showList<T>(
  options: OutputOptions,
  items: T[],
  columns: Record<string, (item: T) => Cell>,
): void {
  const rows = (): Cell[][] => items.map((item) => Object.values(columns).map((cell) => cell(item)));
  show(options, items, () =>
    items.length > 0 ? table([Object.keys(columns), ...rows()]) : 'There are none.',
  );
}

/** An object's fields, a line each. */
export function fields(object: object): string {
  const text = (value: unknown): Cell => {
    if (Array.isArray(value)) return value.map(text).join(', ');
    return value && typeof value === 'object' ? JSON.stringify(value) : (value as Cell);
  };
  return table(Object.entries(object).map(([name, value]) => [name, text(value)]));
}

export function warn(warnings: Warning[]): void {
  for (const { detail } of warnings) console.error(`Warning: ${printable(detail)}`);
}

/** Reports on long work: on one line of a terminal, or every ten seconds in a log. */
export async function withProgress<T>(
  doing: string,
  work: (report: (state: string) => void) => Promise<T>,
): Promise<T> {
  const { isTTY } = process.stderr;
  const started = performance.now();
  let state = '';
  const print = (): void => {
    const line = `${doing}… ${state && `${state}, `}${Math.round((performance.now() - started) / 1000)} s`;
    process.stderr.write(isTTY ? `\r\x1b[K${line}` : `${line}\n`);
  };
  const timer = setInterval(print, isTTY ? 500 : 10_000);
  try {
    return await work((now) => (state = now));
  } finally {
    clearInterval(timer);
    if (isTTY) process.stderr.write('\r\x1b[K');
  }
}

/** Writes to a file, which appears only when it is whole; or, with no name, to standard output. */
export function save(
  doing: string,
  source: AsyncIterable<Uint8Array>,
  file: string | undefined,
): Promise<void> {
  return withProgress(doing, async (report) => {
    async function* counted(): AsyncIterable<Uint8Array> {
      let bytes = 0;
      for await (const chunk of source) {
        report(`${((bytes += chunk.length) / 1e6).toFixed(1)} MB`);
        yield chunk;
      }
    }
    const partial = `${file ?? ''}.${process.pid}.partial`;
    try {
      if (!file) return await pipeline(counted, process.stdout, { end: false });
      await pipeline(counted, createWriteStream(partial, { mode: 0o600, flush: true }));
      renameSync(partial, file);
    } catch (cause) {
      if (file) rmSync(partial, { force: true });
      throw new StartupError(
        `${file ? `${file} was not written` : 'The output is not whole'}: ${(cause as Error).message}.`,
        { cause },
      );
    }
  });
}

export function unreadable(file: string, cause: unknown): StartupError {
  return new StartupError(`${file} cannot be read: ${(cause as Error).message}.`, { cause });
}
