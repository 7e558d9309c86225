import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { EventEmitter, once } from 'node:events';
import { blankChallenge, decodeBinding, encodeBinding, noNonce } from './binding.js';

const retryMs = 100;
const keepAliveMs = 500;
const silenceMs = 2_000;

/** A UDP socket that has proved its address to the media service, and notices when that service is gone. */
export class MediaLink extends EventEmitter<{
  packet: [Buffer];
  bound: [];
  close: [reason: 'gone' | 'silent' | 'closed'];
}> {
  private nonce = noNonce;
  private bound = false;
  private closed = false;
  private timer?: NodeJS.Timeout;
  private readonly silence = setTimeout(() => this.close('silent'), silenceMs);

  private constructor(
    private readonly socket: Socket,
    private readonly token: string,
  ) {
    super();
    // A dead server shows as an error here, and soon as silence.
    socket.on('error', () => undefined).on('message', (datagram) => this.receive(datagram));
  }

  /** Resolves once the address is proved. `onPacket` gets all but the binding's own packets, from the very first. */
  static async open(
    host: string,
    port: number,
    token: string,
    onPacket: (packet: Buffer) => void,
  ): Promise<MediaLink> {
    const { address, family } = await lookup(host);
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
    socket.connect(port, address);
    await once(socket, 'connect');
    const link = new MediaLink(socket, token).on('packet', onPacket);
    link.prove();
    await new Promise<void>((resolve, reject) => {
      link
        .once('bound', resolve)
        .once('close', () => reject(new Error(`the media service at ${host}:${port} did not answer`)));
    });
    return link;
  }

  send(packet: Buffer): void {
    if (!this.closed) this.socket.send(packet);
  }

  close(reason: 'gone' | 'silent' | 'closed' = 'closed'): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.timer);
    clearTimeout(this.silence);
    this.socket.send(encodeBinding({ step: 'gone', token: this.token, nonce: noNonce }), () =>
      this.socket.close(),
    );
    this.emit('close', reason);
  }

  private prove(): void {
    this.send(
      encodeBinding({
        step: this.nonce === noNonce ? 'hello' : 'proof',
        token: this.token,
        nonce: this.nonce,
      }),
    );
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.prove(), this.bound ? keepAliveMs : retryMs);
  }

  private receive(datagram: Buffer): void {
    if (this.closed) return;
    const binding = decodeBinding(datagram);
    if (!binding) {
      this.emit('packet', datagram);
    } else if (binding.token !== this.token) {
      if (binding.step === 'challenge' && binding.token === blankChallenge.token) this.prove();
    } else if (binding.step === 'challenge') {
      this.nonce = binding.nonce;
      this.prove();
    } else if (binding.step === 'bound') {
      this.bound = true;
      this.silence.refresh();
      this.emit('bound');
    } else if (binding.step === 'gone') {
      this.close('gone');
    }
  }
}
