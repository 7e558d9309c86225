import { generateKeyPairSync } from 'node:crypto';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { genesisHash, linkHash } from './chain.js';
import { csvHeader, csvLine, jsonLine, signCheckpoint, verifyExport } from './evidence.js';

function chainOf(...actors) {
  let hash = genesisHash;
  return actors.map((actor, index) => {
    const event = JSON.stringify({ actor, data: { reason: actor } });
    return { position: index + 1, hash: (hash = linkHash(hash, index + 1, event)), event };
  });
}

const keys = generateKeyPairSync('ed25519');
const links = chainOf('driver', 'medic', 'dispatcher', 'commander');
const lines = links.map(jsonLine);
const headAt = ({ position, hash }) => ({ position, hash, time: '2030-01-01T09:00:00.000Z' });
const checkpoint = signCheckpoint(headAt(links[2]), keys.privateKey);

it('vouches for the events up to the checkpoint, also with Windows line ends', async () => {
  const saved = lines.map((line, index) => `${index === 0 ? '\uFEFF' : ''}${line.trim()}\r`);
  expect(await verifyExport(saved, checkpoint, keys.publicKey)).toEqual({
    valid: true,
    events: 4,
    vouched: 3,
  });
});

it.each([
  ['an edit', lines.with(1, lines[1].replace('medic', 'cook')), 2, 'does not match its hash'],
  ['a removal', lines.toSpliced(1, 1), 2, 'is missing'],
  [
    'a second event smuggled into a line',
    lines.with(1, lines[1].replace(/}\n/, ',"event":{}}')),
    2,
    'does not match its hash',
  ],
  ['a cut-off tail', lines.slice(0, 2), 3, 'ends at event 2'],
  ['an empty file', [], 1, 'ends at event 0'],
  ['a recomputed chain', chainOf('driver', 'cook', 'dispatcher', 'commander').map(jsonLine), 3, 'recomputed'],
])('catches %s', async (_name, tampered, position, words) => {
  expect(await verifyExport(tampered, checkpoint, keys.publicKey)).toMatchObject({
    valid: false,
    firstBroken: { position, reason: expect.stringContaining(words) },
  });
});

it('catches a checkpoint that was changed, or signed by another key', async () => {
  const forged = signCheckpoint(headAt(links[1]), generateKeyPairSync('ed25519').privateKey);
  for (const given of [forged, { ...checkpoint, ...headAt(links[1]) }])
    expect((await verifyExport(lines.slice(0, 2), given, keys.publicKey)).firstBroken.reason).toContain(
      'not signed with this key',
    );
});

it.each([
  ['=HYPERLINK("x")', `'=HYPERLINK("x")`],
  [' +1', `' +1`],
  ['a;@b\n-c', `a;'@b\n'-c`],
  ['plain, "quoted" - text', 'plain, "quoted" - text'],
])('writes %j so that a spreadsheet takes it for text', (reason, cell) => {
  const [row] = parse(csvHeader + csvLine(chainOf(reason)[0]), { columns: true, bom: true });
  expect(row).toMatchObject({ position: '1', reason: cell });
});
