import { once } from 'node:events';
import { WebSocket } from 'ws';

const timeoutMs = 30_000;

/** Simulated members. Frames are told apart by their first bytes, to keep our own cost out. */
export class Audience {
  /** A real invitation, for the baseline to send. */
  lastInvitation = '';
  /** Of the invitations so far. */
  readonly acknowledgements: Promise<unknown>[] = [];
  private readonly sockets: WebSocket[] = [];
  private onFrame?: (frame: Buffer) => void;

  async connect(
    url: string,
    protocols: string[] = [],
    acknowledge?: (flowId: string) => Promise<unknown>,
  ): Promise<void> {
    const socket = new WebSocket(url.replace(/^http/, 'ws'), protocols);
    socket.on('message', (frame: Buffer) => {
      this.onFrame?.(frame);
      const flowId =
        acknowledge &&
        /^\{"type":"call.incoming".*?"flowId":"([^"]+)/.exec(frame.toString('latin1', 0, 200))?.[1];
      if (flowId) this.acknowledgements.push(acknowledge(flowId));
    });
    await once(socket, 'open');
    this.sockets.push(socket);
  }

  /** Milliseconds from the start of the action until every member has a frame of this type. */
  async time<T>(type: string, action: () => Promise<T>): Promise<{ ms: number; result: T }> {
    const prefix = Buffer.from(`{"type":"${type}"`);
    let missing = this.sockets.length;
    const lastHeardAt = new Promise<number>((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`${missing} members never got ${type}`)), timeoutMs);
      this.onFrame = (frame) => {
        if (prefix.compare(frame, 0, prefix.length) !== 0 || --missing > 0) return;
        resolve(performance.now());
        clearTimeout(timer);
        if (type === 'call.incoming') this.lastInvitation = frame.toString();
      };
    });
    const startedAt = performance.now();
    const [endedAt, result] = await Promise.all([lastHeardAt, action()]);
    return { ms: endedAt - startedAt, result };
  }

  get connected(): number {
    return this.sockets.filter((socket) => socket.readyState === WebSocket.OPEN).length;
  }

  close(): void {
    for (const socket of this.sockets) socket.terminate();
  }
}
