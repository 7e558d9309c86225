/** A topic's `compression.type` has the broker compress what it stores, so a consumer must read all four kinds. */
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { describeError } from '@mcptt/event-store';
import { Decompress } from 'fzstd';
import kafkajs from 'kafkajs';
import lz4 from 'lz4js';
import snappy from 'snappyjs';

/** Four times the largest batch that our topics take. */
const mostBytes = 64 * 1024 * 1024;

type Decoder = (batch: Buffer, limit: number) => Buffer | Promise<Buffer>;

function requireWithin(limit: number, bytes: number): void {
  if (bytes > limit) throw new Error(`it holds more than ${limit} bytes`);
}

const javaSnappy = Buffer.from('\x82SNAPPY\0', 'latin1');

/** Java writes a header of 16 bytes and then blocks, each after its length. Other clients write one bare block. */
function unsnappy(batch: Buffer, limit: number): Buffer {
  if (!batch.subarray(0, javaSnappy.length).equals(javaSnappy)) return snappy.uncompress(batch, limit);
  const blocks: Buffer[] = [];
  for (let at = 16, room = limit; at < batch.length;) {
    const end = at + 4 + batch.readUInt32BE(at);
    const block = snappy.uncompress(batch.subarray(at + 4, end), room);
    blocks.push(block);
    [at, room] = [end, room - block.length];
  }
  return Buffer.concat(blocks);
}

/** Its published types leave out the result. */
const lz4Bound = lz4.decompressBound as (frame: Uint8Array) => number;

function unlz4(batch: Buffer, limit: number): Buffer {
  const room = Buffer.alloc(Math.min(lz4Bound(batch), limit));
  const bytes = lz4.decompressFrame(batch, room);
  requireWithin(room.length, bytes);
  return room.subarray(0, bytes);
}

function unzstd(batch: Buffer, limit: number): Buffer {
  const blocks: Uint8Array[] = [];
  let bytes = 0;
  new Decompress((block) => {
    requireWithin(limit, (bytes += block.length));
    blocks.push(block);
  }).push(batch, true);
  return Buffer.concat(blocks);
}

export const decoders = {
  GZIP: (batch, limit) => promisify(gunzip)(batch, { maxOutputLength: limit }),
  Snappy: unsnappy,
  LZ4: unlz4,
  ZSTD: unzstd,
} satisfies Record<string, Decoder>;

/** For every kafkajs client of this process. We send uncompressed. */
export function readCompressedBatches(): void {
  const codecs: Record<number, () => object> = kafkajs.CompressionCodecs;
  for (const name of Object.keys(decoders) as (keyof typeof decoders)[]) {
    codecs[kafkajs.CompressionTypes[name]] = () => ({
      async decompress(batch: Buffer): Promise<Buffer> {
        try {
          return await decoders[name](batch, mostBytes);
        } catch (cause) {
          throw new Error(`a batch in ${name} cannot be read: ${describeError(cause)}`, { cause });
        }
      },
    });
  }
}
