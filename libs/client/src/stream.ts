import { EventEmitter, once } from 'node:events';
import {
  streamProtocol,
  type Frame,
  type Notification,
  type NotificationType,
  type Snapshot,
} from '@mcptt/contracts';
import { WebSocket } from 'ws';
import type { Client } from './client.js';

const keptFrames = 10_000;

/** One connection to the notification stream. It keeps the latest frames, so that none is missed by asking late. */
export class NotificationStream extends EventEmitter<{ frame: [Frame] }> {
  readonly frames: Frame[] = [];
  /** Resolves with the close code. */
  readonly closed: Promise<number>;

  private constructor(private readonly socket: WebSocket) {
    super();
    socket.on('error', () => socket.terminate());
    this.closed = new Promise((resolve) => socket.on('close', resolve));
    socket.on('message', (data: Buffer) => {
      const frame = JSON.parse(data.toString()) as Frame;
      if (this.frames.push(frame) > keptFrames) this.frames.shift();
      this.emit('frame', frame);
    });
  }

  /** Without a cursor, it resolves once the snapshot is there. */
  static async open({ url, token }: Client, after?: string): Promise<NotificationStream> {
    const query = after === undefined ? '' : `?after=${encodeURIComponent(after)}`;
    const socket = new WebSocket(`${url.replace(/^http/, 'ws')}/v1/stream${query}`, [
      streamProtocol,
      `bearer.${token}`,
    ]);
    const stream = new NotificationStream(socket);
    await once(socket, 'open');
    if (after === undefined) await stream.snapshot();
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

  async close(): Promise<void> {
    this.socket.close();
    await this.closed;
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
