import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** The way to a port on loopback, which a test can break. */
export class FlakyNetwork {
  /** `silent` carries nothing, and closes nothing. */
  mode: 'up' | 'down' | 'silent' = 'up';
  /** How many answers are still to be lost, each with its connection. */
  answersToLose = 0;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.carry(client));

  private constructor(private readonly targetPort: number) {}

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
        to.destroySoon();
      });
      from.on('data', (bytes) => {
        if (from === target && this.answersToLose > 0) {
          this.answersToLose--;
          to.destroy();
        } else if (this.mode !== 'silent') to.write(bytes);
      });
    }
  }
}
