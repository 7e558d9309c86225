import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { workspaceRoot } from '@mcptt/testing';
import { expect, it } from 'vitest';

const pages = [
  'README.md',
  ...readdirSync(join(workspaceRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (file) => readFileSync(join(workspaceRoot, file), 'utf8');
const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

it.each(pages)('%s links only to files and tests that exist', (page) => {
  for (const [, text, target] of read(page).matchAll(/\[([^\]]+)\]\((?!http)([^)#]+)[^)]*\)/g)) {
    const file = join(dirname(page), target);
    expect(existsSync(join(workspaceRoot, file)), file).toBe(true);
    if (file.endsWith('.spec.ts')) expect(read(file).includes(text), `"${text}" in ${file}`).toBe(true);
  }
});

it('maps every step and requirement of the texts to a test', () => {
  const steps = {
    '10.11.2.1 and 10.6.2.6.1.1': 10,
    '10.11.2.2': 8,
    '10.11.2.3': 8,
    '10.11.3.1': 8,
    '10.11.3.2': 8,
    '10.8.3.x.1': 6,
  };
  const wanted = [
    ...Object.entries(steps).flatMap(([clause, last]) => upTo(last).map((step) => `${clause} step ${step}`)),
    ...upTo(9).map((number) => `R-5.7.2.2.1-00${number}`),
    ...upTo(5).map((number) => `R-7.8.3.1-00${number}`),
    ...upTo(2).map((number) => `R-7.8.3.2-00${number}`),
    ...upTo(4).map((number) => `R-5.7.2.2.2-00${number}`),
  ];
  const rows = read('docs/procedures.md')
    .split('\n')
    .filter((line) => line.includes('.spec.ts)'));
  expect(rows.map((row) => row.split('|')[1].trim())).toEqual(expect.arrayContaining(wanted));
});
