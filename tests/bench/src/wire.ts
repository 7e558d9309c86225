import { connect, type Socket } from 'node:net';

export interface Answer {
  status: number;
  body: string;
}

/**
 * HTTP/1.1 on kept connections, with as little work as will do: the load shares its cores with what it measures.
 * Each request has a connection to itself, so a slow answer holds up no later request.
 */
export class Wire {
  private readonly idle: Socket[] = [];
  private readonly all = new Set<Socket>();
  private readonly port: number;

  constructor(url: string) {
    this.port = Number(new URL(url).port);
  }

  post(route: string, token: string, body = ''): Promise<Answer> {
    const socket = this.idle.pop() ?? this.open();
    return new Promise((resolve) => {
      let text = '';
      const onClose = (): void => resolve({ status: 0, body: 'the connection was closed' });
      const onData = (chunk: Buffer): void => {
        text += chunk.toString('latin1');
        const start = text.indexOf('\r\n\r\n') + 4;
        if (start < 4 || text.length - start < Number(/content-length: (\d+)/i.exec(text)?.[1] ?? 0)) return;
        this.idle.push(socket.off('data', onData).off('close', onClose));
        resolve({ status: Number(text.slice(9, 12)), body: text.slice(start) });
      };
      socket.on('data', onData).on('close', onClose);
      socket.write(
        `POST ${route} HTTP/1.1\r\nhost: bench\r\nauthorization: Bearer ${token}\r\ncontent-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
      );
    });
  }

  /** The same, for a request that must succeed. */
  async demand(route: string, token: string, body?: string): Promise<string> {
    const answer = await this.post(route, token, body);
    if (answer.status < 200 || answer.status >= 300) throw new Error(`POST ${route}: ${answer.body}`);
    return answer.body;
  }

  close(): void {
    for (const socket of this.all) socket.destroy();
  }

  private open(): Socket {
    const socket = connect({ port: this.port, host: '127.0.0.1', noDelay: true });
    this.all.add(socket);
    return socket
      .on('error', () => undefined)
      .on('close', () => {
        this.all.delete(socket);
        if (this.idle.includes(socket)) this.idle.splice(this.idle.indexOf(socket), 1);
      });
  }
}
