/** A roster's columns, and what may stand in each. */
import { accept, Id, Permission, readInput, refuse, Text, type Outcome } from '@mcptt/contracts';
import type { z } from 'zod';

type ReadCell = (text: string, domain: string) => Outcome<unknown>;

const wrong = (detail: string): Outcome<never> => refuse('invalid-request', detail);

function bySchema<T>(schema: z.ZodType<T>, text: string, domain: string): Outcome<T> {
  const outcome = readInput(schema, text, domain, '*');
  return outcome.ok ? outcome : wrong(outcome.problem.detail.slice('*: '.length));
}

function readId(text: string, domain: string): Outcome<string> {
  if (/^\d+([.,]\d+)?E\+\d+$/i.test(text))
    return wrong('is a number that a spreadsheet has rounded: format the column as text');
  if (/^(-+|n\/a|none|null|totals?|sum)$/i.test(text))
    return wrong(
      'looks like a placeholder or a footer. Remove it, or write the id in full, as sip:name@domain',
    );
  if (/[,;]/.test(text) && !text.includes('@'))
    return wrong('could be one name or several: separate names with |');
  return bySchema(Id, text, domain);
}

function readList<T>(text: string, separator: RegExp, read: (item: string) => Outcome<T>): Outcome<T[]> {
  const values = new Set<T>();
  for (const item of text.split(separator).map((each) => each.trim())) {
    if (!item) continue;
    const outcome = read(item);
    if (!outcome.ok)
      return item === text
        ? outcome
        : wrong(`has ${JSON.stringify(item.slice(0, 80))}, which ${outcome.problem.detail}`);
    values.add(outcome.value);
  }
  return accept([...values]);
}

function readPermission(text: string): Outcome<Permission> {
  const permission = Permission.safeParse(text.toLowerCase().replace(/[\s_\p{Pd}]+/gu, '-')).data;
  return permission ? accept(permission) : wrong(`is not one of ${Permission.options.join(', ')}`);
}

const optionalId: ReadCell = (text, domain) => (text ? readId(text, domain) : accept(null));

export const columns = {
  id: (text, domain) => (text ? readId(text, domain) : wrong('is empty')),
  name: (text, domain) =>
    text ? bySchema(Text, text.normalize().replace(/\s+/g, ' '), domain) : accept(null),
  groups: (text, domain) => readList(text, /[|\n]/, (item) => readId(item, domain)),
  // No permission has a comma or a semicolon in it, so those can only separate.
  permissions: (text) => readList(text, /[|,;\n]/, readPermission),
  priority(text) {
    const digits = /^\+?(\d{0,5})(?:[.,]0{1,2})?$/.exec(text)?.[1];
    return digits !== undefined && Number(digits) <= 255
      ? accept(Number(digits))
      : wrong('must be a whole number from 0 to 255');
  },
  emergencyGroup: optionalId,
  imminentPerilGroup: optionalId,
} satisfies Record<string, ReadCell>;
export type Column = keyof typeof columns;

const bare = (heading: string): string => heading.toLowerCase().replace(/[^\p{L}\d]/gu, '');

const headings = new Map<string, Column>([
  ...(Object.keys(columns) as Column[]).map((column): [string, Column] => [bare(column), column]),
  ['userid', 'id'],
  ['mcpttid', 'id'],
  ['displayname', 'name'],
  ['group', 'groups'],
  ['permission', 'permissions'],
]);

export function columnOf(heading: string): Column | undefined {
  return headings.get(bare(heading));
}

/** The column of which this heading is most likely a misspelling. */
export function resembles(heading: string, candidates: Column[]): Column | undefined {
  const letters = bare(heading);
  const shared = (one: string, other: string): number =>
    Array.from(one).filter((letter) => other.includes(letter)).length;
  return candidates.find((column) => {
    const name = bare(column);
    const near = Math.abs(name.length - letters.length) <= 2 && name[0] === letters[0];
    return near && shared(letters, name) >= letters.length - 1 && shared(name, letters) >= name.length - 1;
  });
}
