import { listenAndNotify } from './listening.js';
import { Wakeup } from './waiting.js';
import type { Workers } from './workers.js';

const mostUnsent = 10_000;
const slowMs = 1_000;

interface Receiver<T> {
  take: (message: T) => void;
  /** Messages may have been missed. */
  interrupted: () => void;
}

interface Outgoing {
  payload: string;
  settle: (sent: boolean) => void;
}

/**
 * Small messages that are not worth storing, from any copy of a service to all of them, the sender included.
 * They arrive in one order everywhere, or not at all. Each must be under 8,000 bytes as JSON.
 */
export class Channel<T> {
  isOpen: boolean;
  private unsent: Outgoing[] = [];
  private sending: Outgoing[] = [];
  private sendingSince: number | undefined;
  private readonly changed = new Wakeup();

  /** Without a `url` there is no other copy, and messages are simply handed back. */
  constructor(
    private readonly name: string,
    private readonly url: string | undefined,
    private readonly receiver: Receiver<T>,
  ) {
    this.isOpen = !url;
  }

  /** Whether it is open, and not held up by a database that has stopped answering. */
  get isFlowing(): boolean {
    return this.isOpen && performance.now() - (this.sendingSince ?? Infinity) < slowMs;
  }

  /** Whether it was sent. If so, this copy has taken it. */
  send(message: T): Promise<boolean> {
    if (!this.url) this.receiver.take(message);
    if (!this.url || !this.isOpen || this.unsent.length >= mostUnsent) return Promise.resolve(!this.url);
    return new Promise((settle) => {
      this.unsent.push({ payload: JSON.stringify(message), settle });
      this.changed.wake();
    });
  }

  maintain(workers: Workers): void {
    const { url, changed } = this;
    if (!url) return;
    const channel = `mcptt ${this.name}`;
    workers.start(`${this.name} channel`, async (signal, healthy) => {
      const listening = {
        channels: [channel],
        changed,
        take: (_channel: string, payload: string) => this.take(payload),
        hasUnsent: () => this.unsent.length > 0,
        drain: (): [string, string][] => {
          [this.sending, this.unsent, this.sendingSince] = [this.unsent, [], performance.now()];
          return this.sending.map(({ payload }) => [channel, payload]);
        },
        sent: () => {
          [this.isOpen, this.sendingSince] = [true, undefined];
          for (const { settle } of this.sending.splice(0)) settle(true);
          healthy();
        },
      };
      try {
        await listenAndNotify(url, listening, signal);
      } finally {
        this.isOpen = false;
        for (const { settle } of [...this.sending.splice(0), ...this.unsent.splice(0)]) settle(false);
        this.receiver.interrupted();
      }
    });
  }

  /** Anyone who can reach the database can notify. What we cannot read counts as missed, and stops nothing. */
  private take(payload: string): void {
    try {
      this.receiver.take(JSON.parse(payload) as T);
    } catch {
      this.receiver.interrupted();
    }
  }
}
