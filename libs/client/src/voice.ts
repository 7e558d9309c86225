import { EventEmitter, once } from 'node:events';
import { codecs } from '@mcptt/contracts';
import { decodeFloor, encodeFloor, encodeRtp, listening, MediaLink, participate } from '@mcptt/floor-control';
import type { FloorMessage, Participant, ParticipantInput } from '@mcptt/floor-control';
import type { Client } from './client.js';

export interface VoiceOptions {
  queueing?: boolean;
  priority?: number;
}

interface Events {
  /** An RTP packet, as its talker sent it. */
  audio: [Buffer];
  floor: [message: FloorMessage, datagram: Buffer];
  state: [Participant['state']];
  close: [reason: string];
}

const { payloadType, rtpmap } = codecs.opus;
/** 20 ms at Opus's RTP clock rate. */
const ticksPerFrame = 960;

/** The addresses are placeholders: the server learns the real ones from the sockets' own proof. */
export function offerOf({ queueing = true, priority = 0 }: VoiceOptions = {}): string {
  const parameters = [
    queueing && 'mc_queueing',
    priority > 0 && `mc_priority=${priority}`,
    'mc_granted',
  ].filter(Boolean);
  return [
    'v=0',
    'o=- 1 1 IN IP4 0.0.0.0',
    's=-',
    'c=IN IP4 0.0.0.0',
    't=0 0',
    `m=audio 9 RTP/AVP ${payloadType}`,
    `a=rtpmap:${payloadType} ${rtpmap}`,
    'm=application 9 udp MCPTT',
    `a=fmtp:MCPTT ${parameters.join(';')}`,
    '',
  ].join('\r\n');
}

export function readAnswer(sdp: string): { host: string; port: number; ssrc: number; tokens: string[] } {
  const find = (pattern: RegExp): string => pattern.exec(sdp)?.[1] ?? '';
  return {
    host: find(/^c=IN IP. (\S+)/m),
    port: Number(find(/^m=audio (\d+)/m)),
    ssrc: Number(find(/mc_ssrc=(\d+)/)),
    tokens: Array.from(sdp.matchAll(/^a=mcptt-token:(\w+)/gm), ([, token = '']) => token),
  };
}

/** A radio's side of one call over UDP: Opus in RTP, and TS 24.380 floor control. */
export class Voice extends EventEmitter<Events> {
  private participant = listening;
  private readonly links: { audio?: MediaLink; floor?: MediaLink } = {};
  private timer?: NodeJS.Timeout;
  private frames = 0;
  private ssrc = 0;
  private closed = false;

  constructor(private readonly options: VoiceOptions = {}) {
    super();
  }

  get state(): Participant['state'] {
    return this.participant.state;
  }

  async connect(api: Client, callId: string): Promise<this> {
    const { host, port, ssrc, tokens } = readAnswer(
      (await api.connectMedia(callId, offerOf(this.options))).sdp,
    );
    const [audioToken = '', floorToken = ''] = tokens;
    this.ssrc = ssrc;
    const kept = (link: MediaLink): MediaLink => {
      if (this.closed) link.close();
      return link.on('close', (reason) => this.close(reason));
    };
    try {
      this.links.floor = kept(await MediaLink.open(host, port, floorToken, (packet) => this.receive(packet)));
      // Audio is last: first words follow at once, and a caller may listen for them only once this has resolved.
      this.links.audio = kept(
        await MediaLink.open(host, port, audioToken, (packet) => this.emit('audio', packet)),
      );
    } catch (error) {
      this.close();
      throw error;
    }
    return this;
  }

  /** Resolves once the floor is granted or refused, after any time in the queue. */
  async press(): Promise<boolean> {
    this.step('press');
    while (this.state === 'pending-request' || this.state === 'queued') await once(this, 'state');
    return this.state === 'has-permission';
  }

  async letGo(): Promise<void> {
    this.step('let-go');
    while (this.state === 'pending-release') await once(this, 'state');
  }

  /** Sends 20 ms of Opus, with or without the floor, and gives the packet. */
  speak(payload: Buffer): Buffer {
    const packet = encodeRtp({
      payloadType,
      sequence: this.frames,
      timestamp: ticksPerFrame * this.frames++,
      ssrc: this.ssrc,
      payload,
    });
    this.links.audio?.send(packet);
    return packet;
  }

  /** Any floor control message, past the participant's own rules. */
  signal(message: Omit<FloorMessage, 'ssrc'>): void {
    this.links.floor?.send(encodeFloor({ ...message, ssrc: this.ssrc }));
  }

  close(reason = 'closed'): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.timer);
    this.links.audio?.close();
    this.links.floor?.close();
    this.participant = listening;
    this.emit('state', this.state);
    this.emit('close', reason);
  }

  private receive(datagram: Buffer): void {
    for (const message of decodeFloor(datagram)) {
      this.step(message);
      this.emit('floor', message, datagram);
    }
  }

  private step(input: ParticipantInput): void {
    if (this.closed) return;
    const before = this.participant;
    const { participant, send } = participate(before, input, performance.now());
    this.participant = participant;
    if (send) this.signal({ type: send, priority: this.options.priority, ackRequired: send === 'release' });
    clearTimeout(this.timer);
    if (participant.retry)
      this.timer = setTimeout(() => this.step('tick'), Math.max(1, participant.retry.at - performance.now()));
    if (participant.state !== before.state) this.emit('state', participant.state);
  }
}
