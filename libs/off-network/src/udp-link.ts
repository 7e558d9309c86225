import { createSocket, type Socket } from 'node:dgram';
import { EventEmitter, once } from 'node:events';
import type { Channel, Link } from './link.js';

/** TS 24.379 10.2.1.1.1. */
const timeToLive = 255;

/**
 * IPv4 multicast on one interface. Node can set neither a packet's DSCP nor a socket's priority, so this link
 * cannot act on a priority itself: it emits `priority`, for the platform to apply to the group's address.
 */
export class UdpLink
  extends EventEmitter<{ priority: [address: string, priority: number]; trouble: [Error] }>
  implements Link
{
  private readonly ownPort: number;

  private constructor(
    private readonly sender: Socket,
    private readonly interfaceAddress: string,
  ) {
    super();
    this.ownPort = sender.address().port;
    sender.on('error', (error) => this.emit('trouble', error));
  }

  /** On loopback, only this machine's devices hear each other. */
  static async open(interfaceAddress = '127.0.0.1'): Promise<UdpLink> {
    const sender = createSocket('udp4').bind(0, interfaceAddress);
    await once(sender, 'listening');
    sender.setMulticastInterface(interfaceAddress);
    sender.setMulticastTTL(timeToLive);
    return new UdpLink(sender, interfaceAddress);
  }

  listen({ address, port }: Channel, receive: (datagram: Buffer) => void): () => void {
    const socket = createSocket({ type: 'udp4', reuseAddr: true });
    socket.on('error', (error) => this.emit('trouble', error));
    socket.on('message', (datagram, from) => {
      if (from.port !== this.ownPort || from.address !== this.interfaceAddress) receive(datagram);
    });
    // Bound to the group's address, it gets neither other groups' datagrams nor unicast ones.
    socket.bind(port, address, () => {
      try {
        socket.addMembership(address, this.interfaceAddress);
      } catch (error) {
        this.emit('trouble', error as Error);
      }
    });
    return () => socket.close();
  }

  send({ address, port }: Channel, datagram: Buffer): void {
    this.sender.send(datagram, port, address, (error) => error && this.emit('trouble', error));
  }

  setPriority(address: string, priority: number): void {
    this.emit('priority', address, priority);
  }

  /** What was sent in this tick still leaves. */
  async close(): Promise<void> {
    await new Promise(setImmediate);
    this.sender.close();
  }
}
