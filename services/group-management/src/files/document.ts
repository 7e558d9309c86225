/** A whole directory as JSON or YAML: writing it, and reading it back. */
import { isDeepStrictEqual } from 'node:util';
import {
  accept,
  directoryFormat,
  FunctionalAliasInput,
  GroupInput,
  Id,
  limits,
  readInput,
  UserInput,
  type EntryKind,
  type Outcome,
} from '@mcptt/contracts';
import { parse, stringify } from 'yaml';
import { z } from 'zod';
import { Faults, refuseFile } from '../rules/faults.js';
import type { Listed } from '../rules/directory.js';
import { sections, type Import } from '../rules/import.js';

const inputs = { user: UserInput, group: GroupInput, 'functional-alias': FunctionalAliasInput };
export const kinds = Object.keys(sections) as EntryKind[];

const Section = z.array(z.unknown()).nullish();
const Document = z.strictObject({
  format: z
    .literal(directoryFormat, `must be ${directoryFormat}, the only one that this release reads`)
    .optional(),
  users: Section,
  groups: Section,
  functionalAliases: Section,
});

export function formOf(text: string): 'json' | 'yaml' | undefined {
  if (/^\s*(\{|\[\s*[{\]])/.test(text)) return 'json';
  return /^["']?(users|groups|functionalAliases)["']?:\s*(\[|#|$)/m.test(text) ? 'yaml' : undefined;
}

export function readDocument(text: string, form: 'json' | 'yaml', domain: string): Outcome<Import> {
  let parsed: unknown;
  try {
    parsed = form === 'json' ? JSON.parse(text.trim()) : parse(text, { logLevel: 'error' });
  } catch (error) {
    const cause = (error as Error).message.split('\n')[0]?.replace(/:$/, '') ?? '';
    return refuseFile({ detail: `The file is not valid ${form.toUpperCase()}: ${cause}` });
  }
  const document = readInput(Document, parsed, domain);
  if (!document.ok) return refuseFile({ detail: document.problem.detail });

  const faults = new Faults();
  const items: Listed[] = [];
  for (const kind of kinds) {
    const schema: z.ZodType<{ id: string; warnings?: unknown }> = inputs[kind].extend({ id: Id });
    const ids = new Set<string>();
    for (const [index, given] of (document.value[sections[kind]] ?? []).entries()) {
      const column = `${sections[kind]}.${index}`;
      const outcome = readInput(schema, given, domain, 'entry');
      if (!outcome.ok) {
        faults.add({ column, detail: outcome.problem.detail });
        continue;
      }
      const entry = outcome.value;
      delete entry.warnings;
      if (ids.has(entry.id)) faults.add({ column, value: entry.id, detail: 'is listed twice' });
      ids.add(entry.id);
      if (items.push({ kind, entry } as Listed) > limits.importEntries)
        return refuseFile({ detail: `A file may have ${limits.importEntries} entries at most` });
    }
  }
  return faults.refusal() ?? accept({ form: 'directory', items, warnings: [] });
}

const defaults = new Map<EntryKind, object>(kinds.map((kind) => [kind, inputs[kind].parse({})]));

/** One entry as one item of its section. Defaults are left out, which keeps a large export within an import's limit. */
export function writeEntry(kind: EntryKind, entry: object, form: 'json' | 'yaml'): string {
  const given = Object.entries(entry).filter(
    ([field, value]) => !isDeepStrictEqual(value, Reflect.get(defaults.get(kind) ?? {}, field)),
  );
  const json = JSON.stringify(Object.fromEntries(given), (field, value: unknown) =>
    (field === 'required' || field === 'receiveOnly') && value === false ? undefined : value,
  );
  return form === 'json' ? `    ${json}` : stringify([JSON.parse(json)], { lineWidth: 0 });
}
