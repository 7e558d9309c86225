/** WAV files to and from Opus, in 20 ms frames of 16 kHz mono. */
import { closeSync, openSync, readFileSync, statSync, writeSync } from 'node:fs';
import { StartupError } from '@mcptt/contracts';
import OpusScript from 'opusscript';
import wavefile from 'wavefile';

export const frameMs = 20;
const sampleRate = 16_000;
const frameSamples = (sampleRate * frameMs) / 1000;
const mostFileBytes = 64 * 1024 * 1024;
/** A WAV file's sizes have 32 bits. */
const mostRecordedBytes = 2 ** 31;

/** Of any rate, depth and number of channels. */
function readSamples(file: string): Int16Array {
  try {
    if (statSync(file).size > mostFileBytes) throw new Error('it is larger than 64 MiB');
    const wav = new wavefile.WaveFile(readFileSync(file));
    wav.toBitDepth('16');
    if ((wav.fmt as { sampleRate: number }).sampleRate !== sampleRate) wav.toSampleRate(sampleRate);
    const { numChannels } = wav.fmt as { numChannels: number };
    const samples = wav.getSamples(true);
    return Int16Array.from({ length: samples.length / numChannels }, (_, index) =>
      samples
        .subarray(index * numChannels, (index + 1) * numChannels)
        .reduce((sum, sample) => sum + sample / numChannels, 0),
    );
  } catch (cause) {
    throw new StartupError(
      `${file} cannot be read as a WAV file: ${(cause as Error).message.replace(/\.$/, '')}.`,
    );
  }
}

export function readSpeech(file: string): Buffer[] {
  const samples = readSamples(file);
  const encoder = new OpusScript(sampleRate, 1, OpusScript.Application.VOIP);
  const frames = Array.from({ length: Math.ceil(samples.length / frameSamples) }, (_, index) => {
    const frame = new Int16Array(frameSamples);
    frame.set(samples.subarray(index * frameSamples, (index + 1) * frameSamples));
    return encoder.encode(Buffer.from(frame.buffer), frameSamples);
  });
  encoder.delete();
  return frames;
}

/** Saves what is heard as it comes, without the pauses. The file is whole after every frame. */
export class Recording {
  private readonly decoder = new OpusScript(sampleRate, 1);
  private readonly header: Buffer;
  private readonly file: number;
  private bytes = 0;

  constructor(name: string) {
    const empty = new wavefile.WaveFile();
    empty.fromScratch(1, sampleRate, '16', []);
    this.header = Buffer.from(empty.toBuffer());
    try {
      this.file = openSync(name, 'w');
      writeSync(this.file, this.header);
    } catch (cause) {
      throw new StartupError(`${name} cannot be written: ${(cause as Error).message}.`);
    }
  }

  add(opus: Buffer): void {
    let samples: Buffer;
    try {
      samples = this.decoder.decode(opus);
    } catch {
      // The relay does not look inside a packet, so another radio's may be anything.
      return;
    }
    if (this.bytes > mostRecordedBytes) return;
    this.bytes += writeSync(this.file, samples, 0, samples.length, this.header.length + this.bytes);
    this.header.writeUInt32LE(this.header.length - 8 + this.bytes, 4);
    this.header.writeUInt32LE(this.bytes, this.header.length - 4);
    writeSync(this.file, this.header, 0, this.header.length, 0);
  }

  close(): void {
    closeSync(this.file);
    this.decoder.delete();
  }
}

/** Hands over a frame every 20 ms, while `send` says to go on. Gives the number sent. */
export async function play(frames: Buffer[], send: (frame: Buffer) => boolean): Promise<number> {
  const startedAt = performance.now();
  for (const [index, frame] of frames.entries()) {
    if (!send(frame)) return index;
    await new Promise((resolve) =>
      setTimeout(resolve, Math.max(0, startedAt + (index + 1) * frameMs - performance.now())),
    );
  }
  return frames.length;
}
