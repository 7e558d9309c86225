import { createHmac, randomBytes } from 'node:crypto';
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { StartupError } from '@mcptt/contracts';
import {
  blankChallenge,
  decodeBinding,
  encodeBinding,
  isRtcp,
  noNonce,
  type Binding,
} from '@mcptt/floor-control';
import { Allowance, cannotListen, Host, reachableHost, type Pace } from '@mcptt/runtime';
import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';

/** One of a participant's two streams, audio or floor control. */
export interface Leg {
  readonly kind: 'audio' | 'floor';
  readonly token: string;
  /** Set only once it has been proved. Nothing else is ever sent to, or taken from. */
  peer?: { address: string; port: number };
  /** Under which it last sent, or else the one it was given. It proves nothing. */
  ssrc: number;
  /** When it was made, or last proved its address. */
  provedAt: number;
  readonly allowances: Map<Traffic, Allowance>;
  receive: (packet: Buffer) => void;
  onBound?: () => void;
  /** The device has said goodbye. */
  onGone: () => void;
}

/** A number is the subtype of a floor control message. Each has its own bound, so that none starves a release. */
type Traffic = 'speech' | 'binding' | 'stray' | number;

/**
 * Every radio waits in one socket's buffer, so one radio's excess is dropped unread: that is faster than it can be
 * sent, where answering or relaying it is not. Speech is usually 50 packets a second, and Opus's most is 400.
 */
const paces: Partial<Record<Traffic, Pace>> = {
  speech: { everyMs: 2, burst: 300 },
  stray: { everyMs: 100, burst: 5 },
};
const controlPace: Pace = { everyMs: 20, burst: 60 };
/** Of RTP, and of an RTCP APP packet. */
const headerBytes = 12;
const ssrcOffsets = { audio: 8, floor: 4 };
const mostPacketBytes = 1_500;
const socketBufferBytes = 4 * 1024 * 1024;

const keyOf = ({ address, port }: { address: string; port: number }): string => `${address} ${port}`;

/** A host that the table lacks must not start: its calls would be set up, and silent. */
function advertised(ip: string, nat?: Map<string, string>): string {
  const outer = nat ? nat.get(ip) : ip;
  if (!outer) throw new StartupError(`MCPTT_MEDIA_NAT must say how radios reach this host, ${ip}.`);
  return outer;
}

function allows({ allowances }: Leg, traffic: Traffic): boolean {
  let allowance = allowances.get(traffic);
  if (!allowance) allowances.set(traffic, (allowance = new Allowance(paces[traffic] ?? controlPace)));
  return allowance.take();
}

/** The one UDP port of this copy: who may use it, and from where. */
@Injectable()
export class UdpPort implements OnModuleInit, OnApplicationShutdown {
  number = 0;
  /** As radios reach it, and as other services do. */
  publicIp = '';
  innerHost = '';

  private socket?: Socket;
  private readonly secret = randomBytes(32);
  private readonly byToken = new Map<string, Leg>();
  private readonly byPeer = { audio: new Map<string, Leg>(), floor: new Map<string, Leg>() };
  private readonly bySsrc = { audio: new Map<number, Leg>(), floor: new Map<number, Leg>() };

  constructor(private readonly host: Host) {}

  async onModuleInit(): Promise<void> {
    const { udpAddress = { host: this.host.listenHost, port: 0 }, publicIp, nat } = this.host.settings.media;
    try {
      const { address, family } = await lookup(udpAddress.host);
      const socket = createSocket({
        type: family === 6 ? 'udp6' : 'udp4',
        recvBufferSize: socketBufferBytes,
        sendBufferSize: socketBufferBytes,
        // Peers are known by number, and Node's own lookup would put off each send by a tick.
        lookup: (ip, _options, found) => found(null, ip, family),
      });
      const listening = once(socket, 'listening');
      socket.bind(udpAddress.port, address);
      await listening;
      this.socket = socket
        .on('error', () => undefined)
        .on('message', (packet, from) => this.receive(packet, from));
      [this.number, this.innerHost] = [socket.address().port, reachableHost(address)];
    } catch (cause) {
      throw cannotListen(udpAddress, cause, 'MCPTT_MEDIA_UDP_ADDRESS');
    }
    this.publicIp = advertised(publicIp ?? this.innerHost, nat);
  }

  onApplicationShutdown(): void {
    this.socket?.close();
    this.socket = undefined;
  }

  open(kind: Leg['kind'], ssrc: number, handlers: Pick<Leg, 'receive' | 'onBound' | 'onGone'>): Leg {
    const leg = {
      kind,
      token: randomBytes(16).toString('hex'),
      ssrc,
      provedAt: performance.now(),
      allowances: new Map<Traffic, Allowance>(),
      ...handlers,
    };
    this.byToken.set(leg.token, leg);
    this.noteSsrc(leg, ssrc);
    return leg;
  }

  close(leg: Leg): void {
    this.send(leg, encodeBinding({ step: 'gone', token: leg.token, nonce: noNonce }));
    this.unbind(leg);
    this.byToken.delete(leg.token);
    this.forgetSsrc(leg);
  }

  send({ peer }: Pick<Leg, 'peer'>, packet: Buffer): void {
    if (peer) this.socket?.send(packet, peer.port, peer.address);
  }

  private receive(packet: Buffer, from: RemoteInfo): void {
    if (packet.length < headerBytes || packet.length > mostPacketBytes || from.port === 0) return;
    const isControl = isRtcp(packet);
    const binding = isControl ? decodeBinding(packet) : undefined;
    if (binding) return this.bind(binding, from);
    const kind = isControl ? 'floor' : 'audio';
    const ssrc = packet.readUInt32BE(ssrcOffsets[kind]);
    const leg = this.byPeer[kind].get(keyOf(from));
    if (!leg) return this.challengeStray(this.bySsrc[kind].get(ssrc), from);
    if (!allows(leg, isControl ? packet.readUInt8() & 0x0f : 'speech')) return;
    this.noteSsrc(leg, ssrc);
    leg.receive(packet);
  }

  /** The leg stays where it is until the new address is proved. */
  private challengeStray(leg: Leg | undefined, peer: RemoteInfo): void {
    if (leg?.peer && allows(leg, 'stray')) this.send({ peer }, encodeBinding(blankChallenge));
  }

  /** Legs may share an SSRC. Any one of them will do to know it by. */
  private noteSsrc(leg: Leg, ssrc: number): void {
    if (leg.ssrc !== ssrc) this.forgetSsrc(leg);
    leg.ssrc = ssrc;
    if (!this.bySsrc[leg.kind].get(ssrc)?.peer) this.bySsrc[leg.kind].set(ssrc, leg);
  }

  private forgetSsrc(leg: Leg): void {
    if (this.bySsrc[leg.kind].get(leg.ssrc) === leg) this.bySsrc[leg.kind].delete(leg.ssrc);
  }

  /** A challenge is all that an unproved address ever gets: here one packet, no larger, for one with a valid token. */
  private bind({ step, token, nonce }: Binding, { address, port }: RemoteInfo): void {
    const leg = this.byToken.get(token);
    const peer = { address, port };
    const key = keyOf(peer);
    if (step === 'gone' && leg?.peer && keyOf(leg.peer) === key) return leg.onGone();
    if (!leg || (step !== 'hello' && step !== 'proof') || !allows(leg, 'binding')) return;
    const expected = createHmac('sha256', this.secret)
      .update(`${token} ${key}`)
      .digest('hex')
      .slice(0, noNonce.length);
    if (step === 'hello' || nonce !== expected)
      return this.send({ peer }, encodeBinding({ step: 'challenge', token, nonce: expected }));

    leg.provedAt = performance.now();
    const holder = this.byPeer[leg.kind].get(key);
    if (holder !== leg) {
      if (holder) this.unbind(holder);
      this.unbind(leg);
      this.byPeer[leg.kind].set(key, leg);
      leg.peer = peer;
    }
    this.send(leg, encodeBinding({ step: 'bound', token, nonce }));
    if (holder !== leg) leg.onBound?.();
  }

  private unbind(leg: Leg): void {
    if (leg.peer) this.byPeer[leg.kind].delete(keyOf(leg.peer));
    leg.peer = undefined;
  }
}
