/** Runs one group's machines against the link, the clock and the journal. */
import type { EventEmitter } from 'node:events';
import { randomUUID } from 'node:crypto';
import { codecs, type OffNetworkProfile, type OffNetworkRecord } from '@mcptt/contracts';
import {
  decodeFloor,
  decodeRtp,
  encodeFloor,
  encodeRtp,
  isRtcp,
  type TalkerRank,
} from '@mcptt/floor-control';
import { noAlerts, stepAlerts, type AlertInput, type Alerts } from './alert.js';
import { isSame, viewOf } from './call-type.js';
import type { DeviceEvents, DeviceOptions } from './device-interface.js';
import { silentFloor, stepFloor, type OffFloor, type OffFloorInput } from './floor.js';
import {
  noGroupCall,
  stepGroupCall,
  type GroupCall,
  type GroupCallInput,
  type GroupCallSettings,
} from './group-call.js';
import { restore } from './journal.js';
import { monpPort, type Channel } from './link.js';
import { decodeMonp, encodeMonp, MonpError, type Monp } from './monp.js';
import { Spellings } from './spelling.js';
import { earliest, type Moment } from './timers.js';

export type Group = OffNetworkProfile['groups'][number];

const ports = { audio: 8810, floor: 8811 };
/** Floor control carries an id in 255 bytes at most. */
const longestId = 255;

export class Station {
  call: GroupCall = noGroupCall;
  alerts: Alerts = noAlerts;
  floor: OffFloor = silentFloor;
  /** Those who have answered in confirm mode. */
  readonly responders = new Set<string>();

  private readonly settings: GroupCallSettings;
  private readonly spellings: Spellings;
  private readonly ssrc: number;
  private readonly stopListening: () => void;
  private media?: { callId: number; audio: Channel; floor: Channel; stops: (() => void)[] };
  private cancelTimer?: () => void;
  private priority = 0;
  private frames = 0;

  constructor(
    readonly group: Group,
    private readonly options: Required<DeviceOptions>,
    private readonly events: Pick<EventEmitter<DeviceEvents>, 'emit'>,
  ) {
    const { profile, link, random, userConfirms, maxCallMs: maxDurationMs } = options;
    const lapseMs = { emergency: group.emergencyTimeoutMs, 'imminent-peril': group.imminentPerilTimeoutMs };
    this.settings = {
      userId: profile.userId,
      groupId: group.id,
      sdp: sdpOf(group),
      lapseMs,
      maxDurationMs,
      userConfirms,
    };
    this.spellings = new Spellings(profile.userId, group.id);
    this.ssrc = Math.floor(random() * 2 ** 32);
    this.stopListening = link.listen({ address: group.multicastAddress, port: monpPort }, (datagram) =>
      this.receive(datagram),
    );
  }

  /** Takes up again what the user had raised before a reboot. */
  resume(): void {
    const { callType, alert } = restore(this.options.journal.records, this.group.id);
    this.call = { ...this.call, callType };
    if (alert) this.alerts = { users: { [this.settings.userId]: alert }, timers: {} };
    if (alert) this.stepAlerts({ type: 'alert' });
    if (callType.raises.length > 0) this.stepCall({ type: 'resume' });
  }

  get hasAlert(): boolean {
    return this.alerts.users[this.settings.userId] !== undefined;
  }

  /** The user's standing on the floor. */
  get rank(): TalkerRank {
    return this.hasAlert
      ? 'emergency'
      : (this.call.callType.raises.find((raise) => raise.own)?.type ?? 'normal');
  }

  stepCall(input: GroupCallInput): void {
    const before = this.call;
    const { state, send, news, accepted, originated } = stepGroupCall(
      before,
      input,
      this.settings,
      this.moment(),
    );
    this.call = state;
    const groupId = this.group.id;
    for (const { type, change, time: raisedAt, user: userId, ...rest } of news) {
      // Only what the user asked for is their own act; a message that merely bears their name is not.
      const isOwnRaise = state.callType.raises.some(
        (raise) => raise.own && isSame(raise, { type, time: raisedAt }),
      );
      const own =
        userId === this.settings.userId && (change === 'started' ? isOwnRaise : !input.type.endsWith('-end'));
      this.record({ type, change, raisedAt, userId, ...rest, source: own ? 'own' : 'witnessed' });
    }
    this.transmit(send);
    this.tuneMedia(originated ?? false);
    this.setTimer();

    if (before.phase !== state.phase || before.call?.callId !== state.call?.callId) {
      this.events.emit('call', {
        groupId,
        phase: state.phase,
        call: state.call,
        view: viewOf(state.callType),
      });
    }
    for (const item of news) this.events.emit('call-type', { groupId, ...item });
    for (const userId of accepted) {
      if (this.responders.has(userId) || this.responders.size >= 10_000) continue;
      this.responders.add(userId);
      this.events.emit('response', { groupId, userId });
    }
  }

  stepAlerts(input: AlertInput): void {
    const { state, send, news } = stepAlerts(this.alerts, input, this.settings, this.moment());
    this.alerts = state;
    for (const { change, userId, by, since: raisedAt, location } of news) {
      const about = {
        type: 'alert',
        raisedAt,
        source: userId === this.settings.userId ? 'own' : 'witnessed',
      } as const;
      if (change === 'started') this.record({ ...about, change, userId, location });
      if (change === 'cancelled') this.record({ ...about, change: 'ended', userId: by, cause: change });
    }
    this.transmit(send);
    this.setTimer();
    for (const item of news) this.events.emit('alert', { groupId: this.group.id, ...item });
  }

  stepFloor(input: OffFloorInput): void {
    if (!this.media) return;
    const { profile, link, clock } = this.options;
    const { rank } = this;
    const me = {
      userId: profile.userId,
      ssrc: this.ssrc,
      priority: profile.priority,
      rank,
      queueing: true,
      maxTalkMs: this.group.maxTalkMs,
    } as const;

    const before = this.floor;
    const { floor, send } = stepFloor(before, input, me, clock.steady());
    this.floor = floor;
    for (const message of send) link.send(this.media.floor, encodeFloor(message), this.priority);
    // The key is still held, or the request would have been withdrawn.
    if (floor.offered) return this.stepFloor({ type: 'take-up' });
    this.setTimer();
    if (before.state !== floor.state || before.talker !== floor.talker) {
      this.events.emit('floor', { groupId: this.group.id, state: floor.state, talker: floor.talker });
    }
  }

  /** Sends 20 ms of speech, if this device has the floor. */
  speak(payload: Buffer): boolean {
    if (!this.media || this.floor.state !== 'has-permission') return false;
    const { payloadType, rtpmap } = codecs[this.group.codec];
    const timestamp = (this.frames * Number(rtpmap.split('/')[1])) / 50;
    const packet = encodeRtp({ payloadType, sequence: this.frames++, timestamp, ssrc: this.ssrc, payload });
    this.options.link.send(this.media.audio, packet, this.priority);
    this.stepFloor({ type: 'speak' });
    return true;
  }

  close(): void {
    this.cancelTimer?.();
    this.stopListening();
    for (const stop of this.media?.stops ?? []) stop();
    this.media = undefined;
  }

  private receive(datagram: Buffer): void {
    let message: Monp | undefined;
    try {
      message = this.spellings.read(decodeMonp(datagram));
    } catch (error) {
      if (error instanceof MonpError) return;
      throw error;
    }
    if (!message) return;
    if (message.type.includes('alert')) this.stepAlerts(message);
    else this.stepCall(message);
  }

  /** Step 4 of the procedure: the link learns of a new priority before anything is sent at it. */
  private transmit(messages: Monp[]): void {
    const { link, priorities, identifierBase } = this.options;
    const address = this.group.multicastAddress;
    const { callType, wanted } = this.call;
    const priority = Math.min(priorities[viewOf(callType).type], priorities[wanted?.type ?? 'normal']);
    if (priority !== this.priority) link.setPriority(address, (this.priority = priority));
    for (const message of messages) {
      const urgency = message.type.includes('alert') ? priorities.emergency : priority;
      link.send(
        { address, port: monpPort },
        encodeMonp(this.spellings.write(message), identifierBase),
        urgency,
      );
    }
  }

  /** Step 3: the ports are the announcement's. Its address is not taken, so no message can aim us at a third party. */
  private tuneMedia(originated: boolean): void {
    const call = this.call.phase === 'S3' ? this.call.call : undefined;
    if (call?.callId === this.media?.callId) return;
    for (const stop of this.media?.stops ?? []) stop();
    const hadFloor = this.floor.state !== 'silence';
    [this.media, this.floor] = [undefined, silentFloor];
    this.responders.clear();
    if (hadFloor) this.events.emit('floor', { groupId: this.group.id, state: 'silence', talker: undefined });
    if (!call) return;

    const channel = (line: string, otherwise: number): Channel => {
      const port = Number(new RegExp(`^m=${line} (\\d+) `, 'm').exec(call.sdp)?.[1]);
      return {
        address: this.group.multicastAddress,
        port: port >= 1024 && port <= 0xffff ? port : otherwise,
      };
    };
    const [audio, floor] = [channel('audio', ports.audio), channel('application', ports.floor)];
    const { link } = this.options;
    const stops = [
      link.listen(audio, (packet) => this.hearAudio(packet)),
      link.listen(floor, (packet) => this.hearFloor(packet)),
    ];
    this.media = { callId: call.callId, audio, floor, stops };
    if (originated && !this.group.receiveOnly) this.stepFloor({ type: 'originate' });
  }

  private hearAudio(datagram: Buffer): void {
    const packet = isRtcp(datagram) ? undefined : decodeRtp(datagram);
    if (!packet) return;
    this.stepFloor({ type: 'media', ssrc: packet.ssrc });
    this.events.emit('audio', { groupId: this.group.id, ...packet });
  }

  private hearFloor(datagram: Buffer): void {
    for (const message of decodeFloor(datagram)) {
      const ids = [message.userId, ...(message.queue ?? []).map((queued) => queued.queuedUserId)];
      if (ids.every((id = '') => Buffer.byteLength(id) <= longestId))
        this.stepFloor({ type: 'message', message });
    }
  }

  /** A journal that cannot be written is no reason to keep a peril from the air. */
  private record(fields: Omit<OffNetworkRecord, 'id' | 'groupId' | 'deviceTime' | 'recordedBy'>): void {
    const deviceTime = new Date(this.options.clock.calendar()).toISOString();
    try {
      this.options.journal.append({
        id: randomUUID(),
        groupId: this.group.id,
        ...fields,
        deviceTime,
        recordedBy: this.settings.userId,
      });
    } catch (error) {
      this.events.emit('trouble', error as Error);
    }
  }

  private moment(): Moment {
    const { clock, random } = this.options;
    return { now: clock.steady(), seconds: Math.floor(clock.calendar() / 1000), random };
  }

  private setTimer(): void {
    const { clock } = this.options;
    this.cancelTimer?.();
    const at = Math.min(
      earliest(this.call.timers),
      earliest(this.alerts.timers),
      earliest(this.floor.timers),
    );
    if (at === Infinity) return;
    this.cancelTimer = clock.after(Math.max(0, at - clock.steady()), () => {
      this.stepCall({ type: 'tick' });
      this.stepAlerts({ type: 'tick' });
      this.stepFloor({ type: 'tick' });
    });
  }
}

/** TS 24.379 10.2.1.1.2. */
function sdpOf({ multicastAddress, codec }: Group): string {
  const { payloadType, rtpmap } = codecs[codec];
  return [
    'v=0',
    'o=- 0 0 IN IP4 0.0.0.0',
    's=-',
    `c=IN IP4 ${multicastAddress}/255`,
    't=0 0',
    `m=audio ${ports.audio} RTP/AVP ${payloadType}`,
    'i=speech',
    `a=rtpmap:${payloadType} ${rtpmap}`,
    `m=application ${ports.floor} udp MCPTT`,
    'a=fmtp:MCPTT mc_queueing',
    '',
  ].join('\r\n');
}
