/** The wall clock of the product's processes, moved under them by libfaketime. The radios' clock stays as it is. */
import { existsSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Frame } from '@mcptt/client';
import { temporaryFolder } from '@mcptt/testing';

const hourMs = 3_600_000;

export const libfaketime = (existsSync('/usr/lib') ? readdirSync('/usr/lib') : [])
  .map((folder) => join('/usr/lib', folder, 'faketime/libfaketimeMT.so.1'))
  .find(existsSync);

export class Clock {
  private readonly folder = temporaryFolder();
  private readonly file = join(this.folder.path, 'offset');

  constructor() {
    this.stepTo(0);
  }

  /** For the processes whose clock it is. */
  get settings(): Record<string, string> {
    return {
      LD_PRELOAD: libfaketime ?? '',
      FAKETIME_TIMESTAMP_FILE: this.file,
      // Each reads the file as a new second begins, so they step together.
      FAKETIME_CACHE_DURATION: '0',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
    };
  }

  stepTo(hours: -1 | 0 | 1): void {
    writeFileSync(`${this.file}.new`, `${hours < 0 ? '' : '+'}${hours}h`);
    renameSync(`${this.file}.new`, this.file);
  }

  /** libfaketime leaves these behind in a process that is killed. */
  tidyAfter(pid = 0): void {
    for (const name of ['faketime_shm', 'sem.faketime_sem'])
      rmSync(`/dev/shm/${name}_${pid}`, { force: true });
  }

  close(): void {
    this.folder.remove();
  }
}

/** By how many hours the clock had been stepped when it gave this recent time. */
const stepIn = (time: string): number => Math.round((Date.parse(time) - Date.now()) / hourMs);

const unstepped = (time: string): string => new Date(Date.parse(time) - hourMs * stepIn(time)).toISOString();

/** A frame that has just come, with those times that the checks read put on the radios' clock. */
export function onOwnClock(frame: Frame): Frame {
  const time = unstepped(frame.time);
  if (frame.type !== 'snapshot') return { ...frame, time };
  const raises = frame.raises.map((raise) =>
    raise.unansweredAt ? { ...raise, unansweredAt: unstepped(raise.unansweredAt) } : raise,
  );
  return { ...frame, time, raises };
}
