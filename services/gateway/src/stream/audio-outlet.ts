import type { WebSocket } from 'ws';

/** Longer than a round trip by satellite. */
const stalledAfterMs = 1_000;
const pingEveryMs = 200;
/** For a client that has never answered a ping. */
const mostUnsentBytes = 32 * 1024;

/**
 * Sends speech to a WebSocket only while its client is reading, so that what a stalled one missed is dropped.
 * The kernel's buffers hold minutes of speech and tell us nothing, but a pong shows that all before its ping was read.
 */
export class AudioOutlet {
  private pingedAt = -Infinity;
  private awaitsPong = false;
  private answersPings = false;

  constructor(private readonly webSocket: WebSocket) {
    webSocket.on('pong', () => ([this.awaitsPong, this.answersPings] = [false, true]));
  }

  send(packet: Buffer): void {
    const sincePingMs = performance.now() - this.pingedAt;
    const stalled = this.answersPings && this.awaitsPong && sincePingMs > stalledAfterMs;
    if (stalled || this.webSocket.bufferedAmount >= mostUnsentBytes) return;
    this.webSocket.send(packet);
    if (!this.awaitsPong && sincePingMs >= pingEveryMs) this.ping();
  }

  ping(): void {
    if (!this.awaitsPong) [this.pingedAt, this.awaitsPong] = [performance.now(), true];
    this.webSocket.ping();
  }
}
