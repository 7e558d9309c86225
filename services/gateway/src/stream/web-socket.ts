import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { closeCodes, type Frame } from '@mcptt/contracts';
import { encodedOnce, type Outlet, type Session } from '@mcptt/front';
import type { WebSocket, WebSocketServer } from 'ws';

/** An authenticated request for a WebSocket. */
export interface Upgrade {
  request: IncomingMessage;
  socket: Duplex;
  head: Buffer;
  session: Session;
}

const encode = encodedOnce((frame) => Buffer.from(JSON.stringify(frame)));
const asText = { binary: false };

export class WebSocketOutlet implements Outlet {
  private answeredPing = true;

  constructor(
    private readonly webSocket: WebSocket,
    private readonly socket: Duplex,
  ) {
    webSocket.on('pong', () => (this.answeredPing = true));
  }

  get unsentBytes(): number {
    return this.webSocket.bufferedAmount;
  }

  send(frames: Frame[]): number {
    let size = 0;
    this.socket.cork();
    for (const bytes of frames.map(encode)) {
      this.webSocket.send(bytes, asText);
      size += bytes.length;
    }
    this.socket.uncork();
    return size;
  }

  probe(): void {
    if (!this.answeredPing) return this.drop();
    this.answeredPing = false;
    this.webSocket.ping();
  }

  close(code: number, reason: string): void {
    // RFC 6455 5.5: a reason has 123 bytes at most.
    this.webSocket.close(code, reason.replace(/[^ -~]/g, '?').slice(0, 123));
  }

  drop(): void {
    this.webSocket.terminate();
  }
}

export function closeAll(server: WebSocketServer): void {
  server.close();
  for (const webSocket of server.clients) {
    webSocket.close(closeCodes.goingAway, 'The gateway is stopping.');
    setTimeout(() => webSocket.terminate(), 500).unref();
  }
}
