/** WAV files to and from Opus, in 20 ms frames of 16 kHz mono. */
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, statSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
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
    const bytes = readFileSync(file);
    // WAVE_FORMAT_EXTENSIBLE has the real format further on, where the library does not look.
    const fmt = bytes.indexOf('fmt ') + 8;
    if (fmt >= 8 && bytes.readUInt16LE(fmt) === 0xfffe) bytes.copy(bytes, fmt, fmt + 24, fmt + 26);
    const wav = new wavefile.WaveFile(bytes);
    const { audioFormat } = wav.fmt as { audioFormat: number };
    if (audioFormat === 6) wav.fromALaw();
    else if (audioFormat === 7) wav.fromMuLaw();
    else if (audioFormat !== 1 && audioFormat !== 3)
      throw new Error(`its format ${audioFormat} is not PCM, A-law or mu-law`);
    if (wav.getSamples(true).length === 0) throw new Error('its header says that it has no samples');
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

/** On a thread of its own: a long file takes seconds, in which a call's keep-alives must go on. */
export async function readSpeech(file: string): Promise<Buffer[]> {
  const worker = new Worker(new URL('speech-worker.js', import.meta.url), { workerData: file });
  const [frames] = (await once(worker, 'message')) as [Uint8Array[]];
  return frames.map((frame) => Buffer.from(frame));
}

export function encodeFile(file: string): Uint8Array[] {
  const samples = readSamples(file);
  const encoder = new OpusScript(sampleRate, 1, OpusScript.Application.VOIP);
  const frames = Array.from({ length: Math.ceil(samples.length / frameSamples) }, (_, index) => {
    const frame = new Int16Array(frameSamples);
    frame.set(samples.subarray(index * frameSamples, (index + 1) * frameSamples));
    return new Uint8Array(encoder.encode(Buffer.from(frame.buffer), frameSamples));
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
