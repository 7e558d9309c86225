/** One call's floor and voice, on the copy that owns it. */
import { randomInt } from 'node:crypto';
import {
  codecs,
  type Floor as FloorResult,
  type FloorNews,
  type MediaCall,
  type Pass,
} from '@mcptt/contracts';
import {
  arbitrate,
  decodeFloor,
  defaultTimers,
  encodeFloor,
  isRtpOf,
  nextDeadline,
  openFloor,
  subtypes,
  talkerRanks,
} from '@mcptt/floor-control';
import type { Floor, FloorInput, FloorMessage, FloorSignal, Roster } from '@mcptt/floor-control';
import { Allowance } from '@mcptt/runtime';
import { Audience, type Burst } from './audience.js';
import { answerTo, messageOf } from './floor-messages.js';
import type { Leg, UdpPort } from './udp-port.js';

/** What a radio has negotiated (TS 24.380 14.3). */
export interface FloorTerms {
  queueing: boolean;
  maxPriority: number;
}

/** One device of a participant. Without a floor leg, it uses the REST routes and the notifications. */
export interface Endpoint extends FloorTerms {
  userId: string;
  passes: Pass[];
  ssrc: number;
  audio: Leg;
  floor?: Leg;
  /** When the arbiter was last told of its media. */
  heardAt: number;
}

const mostDevices = 4;
/** The arbiter hears of one packet in so long, which keeps it off the relay's path. */
const hearingMs = 100;
const microphoneHoldMs = 200;
/** Each grant is a commit, so nobody may ask without bound. */
const requestPace = { everyMs: 40, burst: 50 };
const mostMessagesInDatagram = 8;
const endpointLifeMs = 60_000;
/** The controlling function, in a Floor Ack (8.2.3.12). */
const controllingFunction = 2;
const longestTimerMs = 60_000;

export class CallMedia {
  private readonly ssrc = randomInt(2 ** 32);
  private readonly devices = new Map<string, Endpoint[]>();
  private endpoints: Endpoint[] = [];
  /** Of the talker's devices, the one that is heard: the first to send, until it pauses or they ask again. */
  private microphone?: { endpoint: Endpoint; at: number };
  /** Until the floor changes hands. */
  private burst?: Burst;
  private readonly audience = new Audience<Leg>(
    (leg, packet) => this.port.send(leg, packet),
    () => this.closed && this.end(),
  );
  /** The radio from which each user last asked. It alone is told of their grant. */
  private readonly askers = new Map<string, Endpoint>();
  private readonly requests = new Map<string, Allowance>();
  private roster: Roster;
  private floor: Floor;
  private timer?: { handle: NodeJS.Timeout; at: number };
  private hungAtSequence?: number;
  private closed = false;

  constructor(
    private call: MediaCall,
    private readonly port: UdpPort,
    private readonly silenceMs: number,
    private readonly report: (news: FloorNews) => void,
  ) {
    this.roster = this.rosterOf(call);
    this.floor = openFloor(this.roster, performance.now());
    this.setTimer();
  }

  get talker(): string | undefined {
    return this.floor.talker?.userId;
  }

  /** Whether nobody has had the floor since the hang time ran out. */
  get isIdle(): boolean {
    return this.hungAtSequence === this.floor.sequence;
  }

  update(call: MediaCall): void {
    const lively = call.liveliness !== this.call.liveliness || call.hangTimeMs !== this.call.hangTimeMs;
    [this.call, this.roster] = [call, this.rosterOf(call)];
    this.disconnect((endpoint) => !this.roster.standingOf(endpoint.userId));
    this.apply({ type: 'roster', lively });
  }

  /** Says again how the floor stands, in case call control has lost that. */
  restate(): void {
    this.report({ kind: 'restated', userId: this.talker });
    if (this.isIdle) this.report({ kind: 'hang-time-over', liveliness: this.call.liveliness });
  }

  request(userId: string): FloorResult {
    const signals = this.ask({ type: 'request', userId, queueing: true });
    return signals ? answerTo(userId, signals) : { result: 'denied', cause: 'too-often' };
  }

  release(userId: string): FloorResult {
    this.apply({ type: 'release', userId });
    return { result: 'released' };
  }

  /** A user's fifth device takes the place of the one that was heard from longest ago. */
  connect(userId: string, passes: Pass[], terms?: FloorTerms): Endpoint | undefined {
    const standing = this.roster.standingOf(userId);
    if (!standing) return undefined;
    const [oldest, ...newer] = (this.devices.get(userId) ?? []).toSorted(
      (one, other) => one.audio.provedAt - other.audio.provedAt,
    );
    if (newer.length + 1 >= mostDevices) this.disconnect((other) => other === oldest);

    const onGone = (): void => this.disconnect((other) => other === endpoint);
    const ssrc = randomInt(2 ** 32);
    const endpoint: Endpoint = {
      userId,
      passes,
      ssrc,
      queueing: terms?.queueing ?? true,
      maxPriority: Math.min(terms?.maxPriority ?? 0, standing.priority),
      heardAt: -Infinity,
      audio: this.port.open('audio', ssrc, {
        receive: (packet) => this.relay(endpoint, packet),
        onBound: () => this.audience.add(userId, endpoint.audio),
        onGone,
      }),
      floor:
        terms &&
        this.port.open('floor', ssrc, {
          receive: (packet) =>
            decodeFloor(packet)
              .slice(0, mostMessagesInDatagram)
              .forEach((message) => this.take(endpoint, message)),
          onBound: () => this.apply({ type: 'joined', userId }),
          onGone,
        }),
    };
    if (terms) this.askers.set(userId, endpoint);
    this.endpoints = [...this.endpoints, endpoint];
    this.devices.set(userId, [...(this.devices.get(userId) ?? []), endpoint]);
    return endpoint;
  }

  /** Rule 29. They stay in the call, for a device that has signed in since; but a radio that is cut off keeps no floor. */
  dropRevoked(isVoid: (passes: Pass[]) => boolean): void {
    const revoked = new Set(this.endpoints.filter(({ passes }) => isVoid(passes)));
    this.disconnect((endpoint) => revoked.has(endpoint));
    for (const { userId } of revoked) if (!this.devices.has(userId)) this.release(userId);
  }

  /** The call is over. One who is behind keeps their link until they have heard the rest. */
  end(): void {
    this.closed = true;
    clearTimeout(this.timer?.handle);
    this.disconnect(({ userId }) => !this.audience.isBehind(userId));
  }

  close(): void {
    this.end();
    this.disconnect(() => true);
  }

  private relay(from: Endpoint, packet: Buffer): void {
    if (this.closed || !isRtpOf(packet, codecs[this.call.codec].payloadType)) return;
    const now = performance.now();
    if (this.floor.talker?.userId === from.userId) {
      const { microphone } = this;
      if (microphone && microphone.endpoint !== from && now - microphone.at < microphoneHoldMs) return;
      this.microphone = { endpoint: from, at: now };
      const urgency = this.urgencyOf(from.userId);
      // A talker who raises in mid-sentence brings new listeners, and their first words are those from here on.
      if (this.burst?.urgency !== urgency) this.burst = { userId: from.userId, urgency, startedAt: now };
      this.audience.relay(packet, this.burst, now);
    }
    if (now - from.heardAt < hearingMs) return;
    from.heardAt = now;
    this.apply({ type: 'media', userId: from.userId });
  }

  /** Only its originator talks in a system call, and over any emergency. */
  private urgencyOf(userId: string): number {
    const { type, standings } = this.call;
    return type === 'system' ? talkerRanks.length : talkerRanks.indexOf(standings[userId]?.rank ?? 'normal');
  }

  /** The Floor Indicator is not read: a client cannot claim a rank. */
  private take(from: Endpoint, message: FloorMessage): void {
    const { userId, queueing } = from;
    if (message.type === 'request') {
      this.ask(
        { type: 'request', userId, queueing, priority: Math.min(message.priority ?? 0, from.maxPriority) },
        from,
      );
    } else if (message.type === 'queue-position-request') {
      this.apply({ type: 'position', userId });
    } else if (message.type === 'release') {
      const ack = {
        type: 'ack',
        ssrc: this.ssrc,
        source: controllingFunction,
        acknowledgedSubtype: subtypes.release,
      } as const;
      if (message.ackRequired && from.floor) this.port.send(from.floor, encodeFloor(ack));
      this.apply({ type: 'release', userId });
    }
  }

  /** Gives nothing if the user asks too often. */
  private ask(input: FloorInput & { type: 'request' }, from?: Endpoint): FloorSignal[] | undefined {
    const { userId } = input;
    const allowance = this.requests.get(userId) ?? new Allowance(requestPace);
    this.requests.set(userId, allowance);
    if (!allowance.take()) return undefined;
    if (from) this.askers.set(userId, from);
    if (this.talker === userId) this.microphone = undefined;
    return this.apply(input);
  }

  private apply(input: FloorInput): FloorSignal[] {
    if (this.closed) return [];
    const { floor, signals, changes } = arbitrate(this.floor, this.roster, input, performance.now());
    if (floor.sequence !== this.floor.sequence) this.microphone = this.burst = undefined;
    if (changes.some((change) => change.kind === 'hang-time-over')) this.hungAtSequence = floor.sequence;
    this.floor = floor;
    for (const signal of signals) this.send(signal);
    for (const change of changes)
      this.report(
        change.kind === 'hang-time-over' ? { ...change, liveliness: this.call.liveliness } : change,
      );
    this.setTimer();
    return signals;
  }

  private send(signal: FloorSignal): void {
    const { call, ssrc, talker, floor } = this;
    const receivers = signal.to ? (this.devices.get(signal.to) ?? []) : this.endpoints;
    const asker = this.askers.get(talker ?? '');
    const talkerSsrc =
      (this.microphone?.endpoint ?? asker ?? this.devices.get(talker ?? '')?.at(-1))?.ssrc ?? 0;
    let packet: Buffer | undefined;
    for (const endpoint of receivers) {
      if (!endpoint.floor?.peer || (!signal.to && endpoint.userId === talker)) continue;
      // A user's other radios must not start to send.
      if (signal.type === 'granted' && endpoint !== (asker ?? endpoint)) continue;
      packet ??= encodeFloor(messageOf(signal, { call, ssrc, sequence: floor.sequence, talkerSsrc }));
      this.port.send(endpoint.floor, packet);
    }
  }

  /** A timer that is early only costs an idle tick, so it is set again only for an earlier deadline. */
  private setTimer(): void {
    const now = performance.now();
    const at = Math.min(nextDeadline(this.floor), now + longestTimerMs);
    if (this.timer && this.timer.at <= at) return;
    clearTimeout(this.timer?.handle);
    const tick = (): void => {
      this.timer = undefined;
      this.audience.forgetOld(performance.now());
      const lapsed = performance.now() - endpointLifeMs;
      this.disconnect(({ audio, floor = audio }) => Math.max(audio.provedAt, floor.provedAt) < lapsed);
      this.apply({ type: 'tick' });
    };
    this.timer = { at, handle: setTimeout(tick, Math.ceil(at - now)) };
  }

  private disconnect(pick: (endpoint: Endpoint) => boolean): void {
    const leaving = new Set(this.endpoints.filter(pick));
    if (leaving.size === 0) return;
    this.endpoints = this.endpoints.filter((endpoint) => !leaving.has(endpoint));
    for (const endpoint of leaving) {
      const others = this.devices.get(endpoint.userId)?.filter((other) => other !== endpoint) ?? [];
      if (others.length > 0) this.devices.set(endpoint.userId, others);
      else this.devices.delete(endpoint.userId);
      if (this.microphone?.endpoint === endpoint) this.microphone = undefined;
      if (this.askers.get(endpoint.userId) === endpoint) this.askers.delete(endpoint.userId);
      this.audience.remove(endpoint.userId, endpoint.audio);
      this.port.close(endpoint.audio);
      if (endpoint.floor) this.port.close(endpoint.floor);
    }
  }

  private rosterOf({ participants, standings, originator, hangTimeMs, maxTalkMs }: MediaCall): Roster {
    const present = new Set(participants);
    return {
      size: present.size,
      originator,
      timers: { ...defaultTimers, silenceMs: this.silenceMs, hangTimeMs, maxTalkMs },
      standingOf(userId) {
        if (!present.has(userId)) return undefined;
        const { rank = 'normal', priority = 0, receiveOnly } = standings[userId] ?? {};
        return { rank, priority, mayTalk: !receiveOnly };
      },
    };
  }
}
