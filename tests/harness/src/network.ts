import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** The way to a port on loopback, which a test can break. */
export class FlakyNetwork {
  /** `silent` carries nothing, and closes nothing. */
  mode: 'up' | 'down' | 'silent' = 'up';
  /** How many answers are still to be lost, each with its connection. */
  answersToLose = 0;
  private readonly sockets = new Set<Socket>();
  private readonly stranded = new WeakSet<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.carry(client));

  /** New connections follow a change of `targetPort`. */
  private constructor(public targetPort: number) {}

  static async to(port: number): Promise<FlakyNetwork> {
    const network = new FlakyNetwork(port);
    await once(network.server.listen(0, '127.0.0.1'), 'listening');
    return network;
  }

  get address(): string {
    return `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  get url(): string {
    return `http://${this.address}`;
  }

  cut(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  /** The connections that are open now carry nothing more, and neither end learns when the other closes. */
  strand(): void {
    for (const socket of this.sockets) this.stranded.add(socket);
  }

  close(): void {
    this.cut();
    this.server.close();
  }

  private carry(client: Socket): void {
    if (this.mode === 'down') return void client.destroy();
    const target = connect({ port: this.targetPort, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [client, target],
      [target, client],
    ] as const) {
      this.sockets.add(from);
      from.on('error', () => undefined);
      from.on('close', () => {
        this.sockets.delete(from);
        if (!this.stranded.has(from)) to.destroySoon();
      });
      from.on('data', (bytes) => {
        if (this.stranded.has(from)) return;
        if (from === target && this.answersToLose > 0) {
          this.answersToLose--;
          to.destroy();
        } else if (this.mode !== 'silent') to.write(bytes);
      });
    }
  }
}
