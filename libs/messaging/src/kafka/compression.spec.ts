import { gzipSync } from 'node:zlib';
import lz4 from 'lz4js';
import snappy from 'snappyjs';
import { expect, it } from 'vitest';
import { decoders } from './compression.js';

const plain = Buffer.alloc(200_000, 'a');
const half = snappy.compress(plain.subarray(100_000));
const length = Buffer.alloc(4);
length.writeUInt32BE(half.length);
const javaHeader = Buffer.from('82534e41505059000000000100000001', 'hex');

/** What a real broker writes is read in the system tests. These are for the bound. */
it.each([
  ['GZIP', gzipSync(plain)],
  ['Snappy', snappy.compress(plain)],
  ['Snappy', Buffer.concat([javaHeader, length, half, length, half])],
  ['LZ4', Buffer.from(lz4.compress(plain))],
  // Two blocks, each of which repeats one byte 100,000 times (RFC 8878 3.1.1.2).
  ['ZSTD', Buffer.from('28b52ffd0058' + '02350c61' + '03350c61', 'hex')],
])('reads a batch in %s up to its bound, and not beyond', async (name, batch) => {
  const read = async (limit) => decoders[name](batch, limit);
  expect((await read(plain.length)).equals(plain)).toBe(true);
  await expect(read(plain.length - 1)).rejects.toThrow(/more than|too big|larger than/);
});
