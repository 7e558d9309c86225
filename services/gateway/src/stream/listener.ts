import type { Duplex } from 'node:stream';
import type { Frame } from '@mcptt/contracts';
import type { WebSocket, WebSocketServer } from 'ws';
import type { Session } from '../auth/authenticator.js';

/** A frame, serialised once for all who get it. */
export interface Encoded {
  cursor: string;
  bytes: Buffer;
}

export function encode(frame: Frame): Encoded {
  return { cursor: frame.cursor, bytes: Buffer.from(JSON.stringify(frame)) };
}

export const closeCodes = { goingAway: 1001, tryAgain: 1013, tokenExpired: 4401, gone: 4410 };

export function closeAll(server: WebSocketServer): void {
  server.close();
  for (const webSocket of server.clients) {
    webSocket.close(closeCodes.goingAway, 'The gateway is stopping.');
    setTimeout(() => webSocket.terminate(), 500).unref();
  }
}

const maxUnsentBytes = 4 * 1024 * 1024;
const maxHeldFrames = 10_000;
const asText = { binary: false };

/** One connected device. It gets each frame once and in order, or is dropped and may resume. */
export class Listener {
  private static made = 0;
  readonly serial = Listener.made++;

  /** Live frames that came while its first frames were being fetched. */
  private held: Encoded[] | null = [];
  private unsentLimit = maxUnsentBytes;
  private answeredPing = true;

  constructor(
    private readonly webSocket: WebSocket,
    readonly socket: Duplex,
    readonly session: Session,
    /** Everything up to here has been sent to it. */
    public cursor: string | undefined,
  ) {
    webSocket.on('pong', () => (this.answeredPing = true));
  }

  get caughtUp(): boolean {
    return this.held === null;
  }

  /** Holds live frames back until `release`. */
  hold(): void {
    this.held ??= [];
  }

  /** Sends what it has missed up to `cursor`, then the held frames that are newer. */
  release(cursor: string, frames: Frame[]): void {
    const held = this.held ?? [];
    const first = frames.map(encode);
    // A monitor's snapshot may by itself be larger than any backlog we would bear.
    this.unsentLimit = first.reduce((sum, frame) => sum + frame.bytes.length, maxUnsentBytes);
    for (const frame of first) this.webSocket.send(frame.bytes, asText);
    [this.cursor, this.held] = [cursor, null];
    for (const frame of held) this.deliver(frame);
  }

  deliver(frame: Encoded): void {
    if (this.held) {
      if (this.held.length < maxHeldFrames) this.held.push(frame);
      else this.webSocket.terminate();
    } else if (this.webSocket.bufferedAmount > this.unsentLimit) {
      this.webSocket.terminate();
    } else if (frame.cursor > (this.cursor ?? '')) {
      this.cursor = frame.cursor;
      this.webSocket.send(frame.bytes, asText);
    }
  }

  /** Drops a device that has not answered the last ping, and sends the next. */
  probe(): void {
    if (!this.answeredPing) return this.webSocket.terminate();
    this.answeredPing = false;
    this.webSocket.ping();
  }

  close(code: number, reason: string): void {
    this.webSocket.close(code, reason);
  }
}
