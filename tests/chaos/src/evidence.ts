import { createWriteStream, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Evidence } from './history.js';

/** In pieces, with a list's items a line each: a long run's is more than one string can hold. */
function* jsonOf(value: object): Generator<string> {
  if (Array.isArray(value)) {
    yield '[';
    for (const [index, item] of value.entries()) yield `${index > 0 ? ',' : ''}\n${JSON.stringify(item)}`;
    yield '\n]';
    return;
  }
  yield '{';
  const entries = Object.entries(value as Record<string, unknown>).filter(([, item]) => item !== undefined);
  for (const [index, [name, item]] of entries.entries()) {
    yield `${index > 0 ? ',' : ''}${JSON.stringify(name)}:`;
    yield* item instanceof Object ? jsonOf(item) : [JSON.stringify(item)];
  }
  yield '}';
}

/** Gives the file. Each process's log lies beside it. */
export async function saveEvidence(
  { history, seen }: Evidence,
  logs: Record<string, string>,
): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'mcptt-chaos-'));
  for (const [name, text] of Object.entries(logs)) writeFileSync(join(folder, `${name}.log`), text);
  await pipeline(jsonOf({ history, seen }), createWriteStream(join(folder, 'evidence.json')));
  return join(folder, 'evidence.json');
}
