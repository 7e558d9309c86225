import { setTimeout as sleep } from 'node:timers/promises';

const closeMs = 15_000;

/** What a command has started, to be closed in reverse order however the command ends. */
export class Lifetime {
  private readonly closers: (() => unknown)[] = [];

  /** Resolves at the first Ctrl-C or SIGTERM. Repeats are ignored: npm passes on a signal that we got as well. */
  readonly stopRequested = new Promise<void>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });

  static async of(command: (lifetime: Lifetime) => Promise<void>): Promise<void> {
    const lifetime = new Lifetime();
    try {
      // A stop during start-up does not wait for it: whatever it has opened by then is closed.
      await Promise.race([command(lifetime), lifetime.stopRequested]);
    } finally {
      await Promise.race([lifetime.close(), sleep(closeMs, undefined, { ref: false })]);
    }
  }

  onClose(closer: () => unknown): void {
    this.closers.push(closer);
  }

  /** Keeps the resource until the end, and hands it back. */
  own<T extends { close(): unknown }>(resource: T): T {
    this.onClose(() => resource.close());
    return resource;
  }

  private async close(): Promise<void> {
    for (let closer = this.closers.pop(); closer; closer = this.closers.pop()) {
      try {
        await closer();
      } catch (error) {
        console.error(error);
      }
    }
  }
}
