/** Off-network floor control (TS 24.380 7.2.3), as a pure function. There is no server: the talker arbitrates. */
import {
  denyCauses,
  indicators,
  longestQueue,
  talkerRanks,
  type FloorMessage,
  type TalkerRank,
} from '@mcptt/floor-control';
import { expired, type Timers } from './timers.js';

export interface Contender {
  userId: string;
  ssrc: number;
  priority: number;
}

export interface OffFloor {
  state: 'silence' | 'no-permission' | 'pending-request' | 'has-permission' | 'pending-granted' | 'queued';
  /** How often the present state's message has been sent: C201, C204 or C205. */
  count: number;
  /** Kept by whoever arbitrates. */
  queue: Contender[];
  grantee?: Contender;
  /** Granted while queued, and waiting for the user to take it up. */
  offered?: boolean;
  /** Who talks, as far as is known. */
  talker?: string;
  timers: Timers<'T201' | 'T203' | 'T204' | 'T205' | 'T207' | 'T233' | 'rival'>;
}

export interface FloorSettings extends Contender {
  rank: TalkerRank;
  queueing: boolean;
  /** T206 and T207 together. */
  maxTalkMs: number;
  isPrivate?: boolean;
}

export type OffFloorInput =
  | { type: 'originate' | 'press' | 'take-up' | 'let-go' | 'ask-position' | 'speak' | 'tick' }
  | { type: 'media'; ssrc: number }
  | { type: 'message'; message: FloorMessage };

export const silentFloor: OffFloor = { state: 'silence', count: 0, queue: [], timers: {} };

const ms = { T201: 40, T203: 4_000, T204: 80, T205: 80, T233: 3_000, rival: 200 };
const sendings = { request: 3, position: 3, granted: 4 };
/** The queue travels in one datagram. */
const mostQueued = Math.min(longestQueue, 16);

export function stepFloor(
  floor: OffFloor,
  input: OffFloorInput,
  me: FloorSettings,
  now: number,
): { floor: OffFloor; send: FloorMessage[] } {
  const turn = new Turn({ ...floor, timers: { ...floor.timers } }, me, now);
  turn.take(input);
  return turn;
}

/** With no server, a rank can only be taken on its sender's word. */
function rankOf({ indicator = 0 }: FloorMessage): number {
  return Math.max(
    0,
    talkerRanks.findLastIndex((rank) => indicator & indicators[rank]),
  );
}

class Turn {
  readonly send: FloorMessage[] = [];

  constructor(
    readonly floor: OffFloor,
    private readonly me: FloorSettings,
    private readonly now: number,
  ) {}

  take(input: OffFloorInput): void {
    const { floor, me } = this;
    const { state } = floor;
    switch (input.type) {
      case 'originate':
        this.say({ type: 'granted', audioSsrc: me.ssrc, priority: me.priority });
        return this.talk([]);
      case 'press':
        if (state === 'silence' || state === 'no-permission') this.request();
        return;
      case 'take-up':
        if (state === 'queued' && floor.offered) this.talk(floor.queue);
        return;
      case 'let-go':
        if (state === 'has-permission') return this.passOn();
        if (state !== 'pending-request' && state !== 'queued') return;
        this.say({ type: 'release' });
        return state === 'queued' ? this.listen(floor.talker) : this.enter('silence');
      case 'ask-position':
        if (state === 'queued') this.repeat('T204', { type: 'queue-position-request' }, 1);
        return;
      case 'speak':
        if (state === 'has-permission') this.start('T203');
        return;
      case 'media':
        return this.hearMedia(input.ssrc);
      case 'message':
        return this.hear(input.message);
      case 'tick':
        for (const timer of expired(floor.timers, this.now)) this.expire(timer);
    }
  }

  private hearMedia(ssrc: number): void {
    const { floor, me } = this;
    if (floor.state === 'silence' || (floor.state === 'pending-granted' && ssrc === floor.grantee?.ssrc)) {
      this.listen(floor.grantee?.userId);
    } else if (floor.state === 'pending-request') {
      floor.count = 1;
    } else if (floor.state === 'no-permission' || floor.state === 'queued') {
      this.start('T203');
    } else if (floor.state === 'has-permission' && floor.timers.rival === undefined) {
      // Loss, or two calls merging, has left two talkers. Each says so, and the weaker gives way.
      this.say({ type: 'taken', grantedParty: me.userId, audioSsrc: me.ssrc });
      this.start('rival');
    }
  }

  private hear(message: FloorMessage): void {
    const { floor, me } = this;
    const { state } = floor;
    const { userId = '' } = message;
    switch (message.type) {
      case 'request':
        return this.hearRequest(message, { userId, ssrc: message.ssrc, priority: message.priority ?? 0 });
      case 'granted':
        if (userId === me.userId) return this.hearGrant(message);
        return this.hearOfTalker(userId);
      case 'taken':
        if (state !== 'has-permission') return this.hearOfTalker(userId);
        if (this.isStronger(message, me.priority)) this.listen(userId);
        return;
      case 'deny':
        if (userId === me.userId && (state === 'pending-request' || state === 'queued'))
          this.listen(floor.talker);
        return;
      case 'queue-position-info':
        if (
          message.queuedUserId !== me.userId ||
          floor.offered ||
          (state !== 'pending-request' && state !== 'queued')
        )
          return;
        this.enter('queued', { talker: userId });
        return this.start('T203');
      case 'queue-position-request':
        if (state === 'has-permission') this.tellPosition(userId);
        return;
      case 'release':
        floor.queue = floor.queue.filter((queued) => queued.userId !== userId);
        if (state === 'pending-granted' && userId === floor.grantee?.userId) return this.grantNext();
        if (userId !== (floor.talker ?? userId)) return;
        if (state === 'no-permission') this.enter('silence');
        else if (state === 'queued') this.request();
        return;
      default:
        return;
    }
  }

  private hearRequest(message: FloorMessage, rival: Contender): void {
    const { floor, me } = this;
    if (floor.state === 'pending-request') {
      if (this.isStronger(message, rival.priority)) floor.count = 1;
    } else if (floor.state === 'silence') {
      if (me.isPrivate) this.grant(rival);
    } else if (floor.state === 'pending-granted') {
      if (rival.userId !== floor.grantee?.userId) this.deny(rival, 'floor-taken');
    } else if (floor.state === 'has-permission') {
      const lead = rankOf(message) - talkerRanks.indexOf(me.rank);
      // Nobody overrides a user in emergency (TS 23.379 10.6.2.6.1.1).
      if (lead > 0 || (lead === 0 && me.rank !== 'emergency' && rival.priority > me.priority))
        return this.grant(rival);
      if (!me.queueing || !((message.indicator ?? 0) & indicators.queueing))
        return this.deny(rival, 'floor-taken');
      if (!floor.queue.some((queued) => queued.userId === rival.userId)) {
        if (floor.queue.length >= mostQueued && rankOf(message) === 0) return this.deny(rival, 'queue-full');
        // The queue has no field for a rank, so one above normal takes the highest priority.
        const queued = {
          ...rival,
          priority: rankOf(message) > 0 ? 253 + rankOf(message) : Math.min(rival.priority, 253),
        };
        floor.queue = [...floor.queue, queued]
          .sort((one, other) => other.priority - one.priority)
          .slice(0, mostQueued);
      }
      this.tellPosition(rival.userId);
    }
  }

  private hearGrant({ queue = [] }: FloorMessage): void {
    const { floor } = this;
    const handedOver = queue.slice(0, mostQueued).map(({ queuedUserId = '', audioSsrc = 0, queueInfo }) => ({
      userId: queuedUserId,
      ssrc: audioSsrc,
      priority: queueInfo?.priority ?? 0,
    }));
    if (floor.state === 'pending-request') return this.talk(handedOver);
    if (floor.state !== 'queued' || floor.offered) return;
    this.enter('queued', { offered: true, queue: handedOver });
    this.start('T233');
  }

  private hearOfTalker(talker: string): void {
    const { floor } = this;
    if (floor.state === 'pending-request') Object.assign(floor, { count: 1, talker });
    else if (floor.state === 'queued') floor.talker = talker;
    else if (floor.state !== 'has-permission') this.listen(talker);
  }

  private expire(timer: keyof OffFloor['timers']): void {
    const { floor, me } = this;
    switch (timer) {
      case 'T201':
        if (floor.count < sendings.request)
          return this.repeat(timer, { type: 'request', priority: me.priority });
        this.say({ type: 'taken', grantedParty: me.userId, audioSsrc: me.ssrc });
        return this.talk([]);
      case 'T203':
        // A floor that its holder does not use is given up when the others would take it for silent.
        if (floor.state === 'has-permission') return this.passOn();
        return floor.state === 'queued' ? this.request() : this.enter('silence');
      case 'T204':
        return floor.count < sendings.position
          ? this.repeat(timer, { type: 'queue-position-request' })
          : this.enter('silence');
      case 'T205':
        return floor.count < sendings.granted ? this.repeat(timer, this.granted()) : this.start('T233');
      case 'T207':
        return this.passOn();
      case 'T233':
        return floor.state === 'pending-granted' ? this.grantNext() : this.enter('silence');
      case 'rival':
        return;
    }
  }

  private request(): void {
    this.enter('pending-request', { talker: this.floor.talker });
    this.repeat('T201', { type: 'request', priority: this.me.priority });
  }

  private talk(queue: Contender[]): void {
    this.enter('has-permission', { queue, talker: this.me.userId });
    this.start('T203');
    this.floor.timers.T207 = this.now + this.me.maxTalkMs;
  }

  private listen(talker: string | undefined): void {
    this.enter('no-permission', { talker });
    this.start('T203');
  }

  private passOn(): void {
    if (this.floor.queue.length === 0) this.say({ type: 'release' });
    this.grantNext();
  }

  private grantNext(): void {
    const [next] = this.floor.queue;
    if (next) this.grant(next);
    else this.enter('silence');
  }

  private grant(grantee: Contender): void {
    this.enter('pending-granted', {
      grantee,
      queue: this.floor.queue.filter((queued) => queued.userId !== grantee.userId),
    });
    this.repeat('T205', this.granted());
  }

  private granted(): Omit<FloorMessage, 'ssrc'> {
    const { grantee, queue } = this.floor;
    return {
      type: 'granted',
      durationSeconds: Math.min(Math.ceil(this.me.maxTalkMs / 1000), 0xffff),
      audioSsrc: grantee?.ssrc,
      priority: grantee?.priority,
      userId: grantee?.userId,
      queue: queue.map(({ userId, ssrc, priority }, index) => ({
        audioSsrc: ssrc,
        queuedUserId: userId,
        queueInfo: { position: index + 1, priority },
      })),
    };
  }

  private deny({ userId }: Contender, cause: keyof typeof denyCauses): void {
    this.say({ type: 'deny', userId, reject: { cause: denyCauses[cause] } });
  }

  private tellPosition(queuedUserId: string): void {
    const index = this.floor.queue.findIndex((queued) => queued.userId === queuedUserId);
    const { ssrc: audioSsrc, priority = 0 } = this.floor.queue[index] ?? {};
    if (index >= 0)
      this.say({
        type: 'queue-position-info',
        queuedUserId,
        audioSsrc,
        queueInfo: { position: index + 1, priority },
      });
  }

  /** By rank, then by priority, then by SSRC. */
  private isStronger(message: FloorMessage, priority: number): boolean {
    const { me } = this;
    return (
      (rankOf(message) - talkerRanks.indexOf(me.rank) || priority - me.priority || message.ssrc - me.ssrc) > 0
    );
  }

  private enter(state: OffFloor['state'], kept: Partial<OffFloor> = {}): void {
    const { floor } = this;
    for (const timer of Object.keys(floor.timers) as (keyof OffFloor['timers'])[])
      floor.timers[timer] = undefined;
    Object.assign(
      floor,
      { state, count: 0, queue: [], grantee: undefined, offered: undefined, talker: undefined },
      kept,
    );
  }

  private repeat(
    timer: 'T201' | 'T204' | 'T205',
    message: Omit<FloorMessage, 'ssrc'>,
    count = this.floor.count + 1,
  ): void {
    this.floor.count = count;
    this.say(message);
    this.start(timer);
  }

  private say(message: Omit<FloorMessage, 'ssrc'>): void {
    const { userId, ssrc, rank, queueing } = this.me;
    this.send.push({
      userId,
      ssrc,
      indicator: indicators[rank] | (queueing ? indicators.queueing : 0),
      ...message,
    });
  }

  private start(timer: keyof typeof ms): void {
    this.floor.timers[timer] = this.now + ms[timer];
  }
}
