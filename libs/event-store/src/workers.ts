import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { pause } from './waiting.js';

/** One attempt at background work. It calls `healthy` whenever it has made progress. */
export type Work = (signal: AbortSignal, healthy: () => void) => Promise<void>;

const firstRetryMs = 50;
const longestRetryMs = 1_000;

export function describeError(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** Background work that is run again whenever it ends or fails, until stopped. An outage is logged once. */
export class Workers {
  private readonly stopping = new AbortController();
  private readonly loops: Promise<void>[] = [];
  private readonly errors = new Map<string, string>();

  constructor(private readonly logger: Logger) {
    setMaxListeners(0, this.stopping.signal);
  }

  get failing(): Record<string, string> {
    return Object.fromEntries(this.errors);
  }

  start(name: string, work: Work): void {
    this.loops.push(this.repeat(name, work));
  }

  /** Waits for the work to end, but not for a peer that has gone silent. */
  async stop(graceMs = 2_000): Promise<void> {
    this.stopping.abort();
    const done = new AbortController();
    void Promise.all(this.loops).then(() => done.abort());
    await pause(graceMs, done.signal);
  }

  private async repeat(name: string, work: Work): Promise<void> {
    const { signal } = this.stopping;
    const stopped = (): boolean => signal.aborted;
    let retryMs = firstRetryMs;
    const healthy = (): void => {
      retryMs = firstRetryMs;
      if (this.errors.delete(name)) this.logger.info(`${name} has recovered`);
    };

    while (!stopped()) {
      try {
        await work(signal, healthy);
        healthy();
      } catch (error) {
        if (stopped()) return;
        const cause = describeError(error);
        if (!this.errors.has(name)) this.logger.warn({ cause }, `${name} failed and is being retried`);
        this.errors.set(name, cause);
        await pause(retryMs, signal);
        retryMs = Math.min(2 * retryMs, longestRetryMs);
      }
    }
  }
}
