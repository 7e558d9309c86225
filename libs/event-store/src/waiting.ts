import { setImmediate } from 'node:timers/promises';
import type { Steps } from '@mcptt/contracts';

/** Lets any number of tasks sleep until something changes. */
export class Wakeup {
  private readonly sleepers = new Set<() => void>();

  wake(): void {
    for (const sleeper of [...this.sleepers]) sleeper();
  }

  /** Resolves true once `condition` holds, which is checked now and at every wake; false at the timeout or abort. */
  until(condition: () => boolean, timeoutMs: number, signal?: AbortSignal): Promise<boolean> {
    if (condition()) return Promise.resolve(true);
    if (signal?.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      const finish = (met: boolean): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', giveUp);
        this.sleepers.delete(check);
        resolve(met);
      };
      const giveUp = (): void => finish(false);
      const check = (): void => {
        if (condition()) finish(true);
      };
      const timer = setTimeout(giveUp, timeoutMs);
      signal?.addEventListener('abort', giveUp);
      this.sleepers.add(check);
    });
  }
}

/** Sleeps for the time, or until aborted. Never rejects. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await new Wakeup().until(() => false, ms, signal);
}

/** The promise's value, or undefined if it takes longer than this. */
export async function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, ms, undefined)));
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

const sliceMs = 2;

/** Runs long work in slices, so that it holds up no call in the same process. */
export async function unhurried<T>(steps: Steps<T>): Promise<T> {
  for (let until = performance.now() + sliceMs; ;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() < until) continue;
    await setImmediate();
    until = performance.now() + sliceMs;
  }
}
