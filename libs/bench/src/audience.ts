import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { WebSocket } from 'ws';

const agent = new Agent({ keepAlive: true });
const timeoutMs = 30_000;

/** A lean POST, the same for the product and the baseline. */
export async function post(url: string, token: string, body: string): Promise<string> {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const [response] = (await once(request(url, { method: 'POST', agent, headers }).end(body), 'response')) as [
    IncomingMessage,
  ];
  const answer = await text(response);
  if ((response.statusCode ?? 500) >= 300) throw new Error(`POST ${url}: ${answer}`);
  return answer;
}

/** Simulated members that only listen. Frames are told apart by their first bytes, to keep our own cost out. */
export class Audience {
  /** A real invitation, for the baseline to send. */
  lastInvitation = '';
  private readonly sockets: WebSocket[] = [];
  private onFrame?: (frame: Buffer) => void;

  async connect(url: string, protocols: string[] = []): Promise<void> {
    const socket = new WebSocket(url.replace(/^http/, 'ws'), protocols);
    socket.on('message', (frame: Buffer) => this.onFrame?.(frame));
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

  close(): void {
    for (const socket of this.sockets) socket.terminate();
  }
}
