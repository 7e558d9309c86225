import { EventEmitter, once } from 'node:events';
import type { Frame, Notification, NotificationType, Snapshot } from '@mcptt/contracts';
import type { Client } from './client.js';
import { ConnectionError } from './errors.js';
import type { Subscription } from './subscription.js';

const keptFrames = 10_000;

/** A subscription that keeps its latest frames, so that none is missed by asking late. */
export class NotificationStream extends EventEmitter<{ frame: [Frame]; live: [] }> {
  readonly frames: Frame[] = [];
  /** Resolves with the close code. */
  readonly closed: Promise<number>;
  private readonly subscription: Subscription;

  private constructor(client: Client, after: string | undefined, reconnectForMs: number) {
    super();
    this.subscription = client.subscribe({
      after,
      reconnectForMs,
      heartbeatMs: reconnectForMs > 0 ? undefined : 0,
      onStatus: (status) => status === 'live' && this.emit('live'),
      onFrame: (frame) => {
        if (this.frames.push(frame) > keptFrames) this.frames.shift();
        this.emit('frame', frame);
      },
    });
    this.closed = this.subscription.closed.then(({ code }) => code);
  }

  /** Without a cursor, it resolves once the snapshot is there. */
  static async open(client: Client, after?: string, reconnectForMs = 0): Promise<NotificationStream> {
    const stream = new NotificationStream(client, after, reconnectForMs);
    const ending = await Promise.race([
      once(stream, 'live').then(() => undefined),
      stream.subscription.closed,
    ]);
    if (ending) throw ending.error ?? new ConnectionError('The stream was closed.');
    return stream;
  }

  get cursor(): string | undefined {
    return this.frames.at(-1)?.cursor;
  }

  snapshot(): Promise<Snapshot> {
    return this.first('a snapshot', (frame) => frame.type === 'snapshot');
  }

  /** The first such notification, whether it has come already or is still to come. */
  heard(type: NotificationType, flowId?: string, timeoutMs?: number): Promise<Notification> {
    return this.first(
      type,
      (frame): frame is Notification => frame.type === type && frame.flowId === (flowId ?? frame.flowId),
      timeoutMs,
    );
  }

  close(): Promise<void> {
    return this.subscription.close();
  }

  private async first<T extends Frame>(
    what: string,
    matches: (frame: Frame) => frame is T,
    timeoutMs = 20_000,
  ): Promise<T> {
    const signal = AbortSignal.timeout(timeoutMs);
    for (;;) {
      const frame = this.frames.find(matches);
      if (frame) return frame;
      await once(this, 'frame', { signal }).catch(() => {
        throw new Error(
          `waited in vain for ${what}, and got: ${this.frames.map(({ type }) => type).join(', ')}`,
        );
      });
    }
  }
}
