/** One group's off-network call (TS 24.379 10.2.2) with its type (10.2.3), as a pure function. */
import { outranks, type GroupStateType } from '@mcptt/contracts';
import {
  endRaises,
  endTimeOf,
  findOver,
  isSame,
  latestTime,
  mostRaises,
  nextTime,
  noCallType,
  takeEnd,
  takeView,
  viewOf,
} from './call-type.js';
import type { CallTypeState, EndCause, Over, Raise, TypeNews, TypeStep, View } from './call-type.js';
import type { Monp } from './monp.js';
import { expired, type Moment, type Timers } from './timers.js';

export type Announcement = Monp<'group-call-announcement'>;
export type CallIdentity = Pick<
  Announcement,
  'callId' | 'originatingUser' | 'startTime' | 'refreshIntervalMs' | 'sdp'
>;

/**
 * S1 start-stop, S2 waiting for an announcement, S3 in the call, S4 and S5 waiting for the user (S5 with
 * confirm mode), S6 ignoring announcements, S7 waiting for an announcement after a release.
 */
export type Phase = 'S1' | 'S2' | 'S3' | 'S4' | 'S5' | 'S6' | 'S7';

export interface GroupCall {
  phase: Phase;
  call?: CallIdentity;
  callType: CallTypeState;
  /** What the user asked for, while the probe is out. */
  wanted?: { type: View['type']; confirmMode?: boolean };
  probed?: boolean;
  /** ENDs still to send, and how often each. */
  ends: (Over & { left: number })[];
  /** Announcements still to send of a raise. The standard sends one, and that is easily lost. */
  repeats?: { left: number; confirmMode?: boolean };
  /** `end` is TFG11 and TFG12, and `lapse` TFG13 and TFG14. */
  timers: Timers<'TFG1' | 'TFG2' | 'TFG3' | 'TFG4' | 'TFG5' | 'TFG6' | 'end' | 'lapse' | 'repeat'>;
}

export interface GroupCallSettings {
  userId: string;
  groupId: string;
  sdp: string;
  lapseMs: Record<GroupStateType, number | null>;
  maxDurationMs: number;
  /** The user must accept each call. */
  userConfirms: boolean;
}

export type GroupCallInput =
  | { type: 'call'; callType: View['type']; confirmMode?: boolean }
  /** Of the call's present type: the user's own raise, or with `all` everyone's. */
  | { type: 'cancel'; all: boolean }
  | { type: 'accept' | 'leave' | 'tick' | 'resume' }
  | Monp;

export interface GroupCallStep {
  state: GroupCall;
  send: Monp[];
  news: TypeNews[];
  /** Users who have answered in confirm mode. */
  accepted: string[];
  /** Set when this device has just made the call, and so starts floor control as its originator. */
  originated?: boolean;
}

export const noGroupCall: GroupCall = { phase: 'S1', callType: noCallType, ends: [], timers: {} };

/** Annex B.3 and C. */
const ms = { TFG1: 150, TFG3: 40, TFG4: 30_000, TFG5: 30_000, end: 1_000, repeat: 300, refresh: 10_000 };
const endSendings = 5;
const raiseRepeats = 4;
/** What a timer that rests on another device's clock runs for at least, unless it is shorter in all. */
const skewAllowanceMs = 30_000;

const endTypes = {
  emergency: 'group-call-emergency-end',
  'imminent-peril': 'group-call-imminent-peril-end',
} as const;

export function stepGroupCall(
  state: GroupCall,
  input: GroupCallInput,
  settings: GroupCallSettings,
  moment: Moment,
): GroupCallStep {
  const turn = new Turn({ ...state, timers: { ...state.timers } }, settings, moment);
  turn.take(input);
  return turn.step;
}

class Turn {
  readonly step: GroupCallStep;
  private readonly timers: GroupCall['timers'];

  constructor(
    private readonly it: GroupCall,
    private readonly settings: GroupCallSettings,
    private readonly moment: Moment,
  ) {
    this.step = { state: it, send: [], news: [], accepted: [] };
    this.timers = it.timers;
  }

  take(input: GroupCallInput): void {
    const { it } = this;
    if ('lastChangeTime' in input && input.lastChangeTime > latestTime) return;
    switch (input.type) {
      case 'call':
        return this.call(input.callType, input.confirmMode);
      case 'accept':
        if (it.phase === 'S4' || it.phase === 'S5') this.join(it.phase === 'S5');
        return;
      case 'leave':
        return this.leave();
      case 'cancel':
        return this.cancel(input.all);
      case 'resume':
        // After a reboot, with the user's own raise restored (R-7.8.3.1-004).
        this.change({
          state: { ...it.callType, raises: it.callType.raises.map((raise) => this.timed(raise, false)) },
          news: [],
        });
        return this.call('normal');
      case 'tick':
        for (const timer of expired(this.timers, this.moment.now)) this.expire(timer);
        return;
      case 'group-call-probe':
        if (it.phase !== 'S3' || it.probed) return;
        it.probed = true;
        return this.announceSoon();
      case 'group-call-announcement':
        return this.hear(input);
      case 'group-call-accept':
        if (it.phase === 'S3' && input.callId === it.call?.callId) this.step.accepted.push(input.sendingUser);
        return;
      case 'group-call-emergency-end':
      case 'group-call-imminent-peril-end': {
        const type = input.type === endTypes.emergency ? 'emergency' : 'imminent-peril';
        const end = { time: input.lastChangeTime, user: input.lastUser };
        // Another device has given the answer that this one was about to.
        it.ends = it.ends.filter(
          (over) => over.left > 1 || over.type !== type || endTimeOf(over) !== end.time,
        );
        return this.change(
          takeEnd(it.callType, type, end, {
            inThisCall: input.callId === it.call?.callId,
            seconds: this.moment.seconds,
          }),
        );
      }
      default:
        return;
    }
  }

  /** 10.2.2.4.2 and 10.2.3.4.7. */
  private call(type: View['type'], confirmMode?: boolean): void {
    const { it } = this;
    if (it.phase === 'S1' || it.phase === 'S7' || it.phase === 'S2') {
      if (!it.wanted || !outranks(it.wanted.type, type)) it.wanted = { type, confirmMode };
      if (it.phase === 'S2') return;
      it.phase = 'S2';
      this.start('TFG1', ms.TFG1);
      return this.expire('TFG3');
    }
    if (it.phase !== 'S3') this.join(it.phase === 'S5');
    if (this.raise(type)) this.announceRaise(confirmMode);
  }

  /** A second user's raise stands beside the first. A peril asked for during an emergency changes nothing. */
  private raise(type: View['type']): boolean {
    const { callType } = this.it;
    if (type === 'normal' || outranks(viewOf(callType).type, type)) return false;
    if (callType.raises.some((raise) => raise.own && raise.type === type)) return true;
    const raise = {
      type,
      time: nextTime(callType, this.moment.seconds),
      user: this.settings.userId,
      own: true,
    };
    this.change(takeView(callType, this.timed(raise, true)));
    // The ENDs follow the announcement, and a device that has that takes no notice of them (10.2.3.4.8).
    this.end(
      callType.raises.filter((lower) => outranks(type, lower.type)),
      'superseded',
    );
    return true;
  }

  private end(raises: Raise[], cause: EndCause): void {
    const { it } = this;
    const by = this.settings.userId;
    if (raises.length === 0) return;
    this.change(endRaises(it.callType, raises, cause, by));
    it.ends = [...it.ends, ...raises.map(({ type, time }) => ({ type, time, by, left: endSendings }))].slice(
      -mostRaises,
    );
    this.start('end', 0);
  }

  /** 10.2.2.4.3: nobody answered the probe. */
  private originate(): void {
    const { it, settings, moment } = this;
    const { type, confirmMode } = it.wanted ?? { type: 'normal' };
    const callId = Math.floor(moment.random() * 0x10000);
    it.call = {
      callId,
      originatingUser: settings.userId,
      startTime: moment.seconds,
      refreshIntervalMs: ms.refresh,
      sdp: settings.sdp,
    };
    this.raise(type);
    if (it.callType.raises.length === 0) {
      const time = nextTime(it.callType, moment.seconds);
      this.change(takeView(it.callType, { type: 'normal', time, user: settings.userId }));
    }
    this.join(false);
    this.step.originated = true;
    if (it.callType.raises.length > 0) this.announceRaise(confirmMode);
    else this.announce(confirmMode);
  }

  private hear(announcement: Announcement): void {
    const { callType: type, lastChangeTime: time, lastUser: user, confirmMode } = announcement;
    if (type !== 'normal' && type !== 'imminent-peril' && type !== 'emergency') return;
    const { it } = this;
    const { phase, wanted, callType: before } = it;
    const view: View = { type, time, user };
    const over = findOver(before, view);

    const { callId, originatingUser, startTime, refreshIntervalMs, sdp } = announcement;
    const theirs = { callId, originatingUser, startTime, refreshIntervalMs, sdp };
    const moves =
      !it.call ||
      (!isSameCall(it.call, theirs) &&
        (phase !== 'S3' || prevails(theirs, over ? 'normal' : type, it.call, viewOf(before).type)));
    if (moves) it.call = theirs;
    const fresh = confirmMode ?? (phase === 'S3' && !moves);
    const step = takeView(before, view.type === 'normal' ? view : this.timed(view, fresh));
    this.change(step);
    if (over?.by) this.answerWithEnd(over);
    const isNewRaise = step.news.length > 0;
    const shown = viewOf(it.callType);
    const lacksOwnRaise = shown.type !== 'normal' && shown.own && !isSameView(shown, view);

    if (phase === 'S3') {
      if (moves) this.startLongestCall();
      if (confirmMode && (moves || isNewRaise)) this.accept();
      this.compare(announcement, theirs, over);
    } else if (phase === 'S2') {
      this.join(confirmMode ?? false);
      if (this.raise(wanted?.type ?? 'normal') || lacksOwnRaise) this.announceRaise(wanted?.confirmMode);
    } else if (lacksOwnRaise) {
      // The user may have left the call, but has not cancelled, and these members do not know.
      this.join(false);
      this.announceRaise();
    } else if (phase === 'S1' || (isNewRaise && (phase === 'S6' || phase === 'S7'))) {
      // Having left an ordinary call is no reason to miss that it has become an emergency.
      this.offer(confirmMode ?? false);
    } else if (phase === 'S6' || phase === 'S7') {
      this.ignore();
    }
  }

  /** 10.2.2.4.4: any member announces, about one in each interval. One who is behind is put right at once. */
  private compare(announcement: Announcement, theirs: CallIdentity, over: Over | undefined): void {
    const { it } = this;
    const { callType: type, lastChangeTime: time, lastUser: user } = announcement;
    if (it.call && isSameCall(it.call, theirs) && isSameView(viewOf(it.callType), { type, time, user })) {
      if (it.probed && !announcement.probeResponse) return;
      it.probed = false;
      this.announceLater();
    } else if (!over) {
      this.announceSoon();
    }
  }

  private offer(confirmMode: boolean): void {
    if (!this.settings.userConfirms) return this.join(confirmMode);
    this.it.phase = confirmMode ? 'S5' : 'S4';
    this.stop('TFG1', 'TFG5');
    this.start('TFG4', ms.TFG4);
  }

  private join(confirmMode: boolean): void {
    Object.assign(this.it, { phase: 'S3', wanted: undefined, probed: false });
    this.stop('TFG1', 'TFG3', 'TFG4', 'TFG5');
    this.startLongestCall();
    this.announceLater();
    if (confirmMode) this.accept();
  }

  private accept(): void {
    const { groupId, userId: sendingUser } = this.settings;
    const { call, callType } = this.it;
    if (call)
      this.step.send.push({
        type: 'group-call-accept',
        callId: call.callId,
        callType: viewOf(callType).type,
        groupId,
        sendingUser,
      });
  }

  /** 10.2.2.4.5. There is no message for it. */
  private leave(): void {
    const { it } = this;
    if (it.phase === 'S2') {
      [it.phase, it.wanted] = ['S7', undefined];
      this.stop('TFG3');
    } else if (it.phase === 'S3' || it.phase === 'S4' || it.phase === 'S5') {
      this.ignore();
    }
  }

  private ignore(): void {
    this.it.phase = 'S6';
    this.stop('TFG1', 'TFG2', 'TFG4', 'TFG6', 'repeat');
    this.start('TFG5', ms.TFG5);
  }

  private cancel(all: boolean): void {
    const { it } = this;
    if (it.wanted) it.wanted = { ...it.wanted, type: 'normal' };
    const cancellable = it.callType.raises.filter((raise) => all || raise.own);
    this.end(
      cancellable.filter((raise) => raise.type === cancellable[0]?.type),
      'cancelled',
    );
    this.expire('end');
  }

  /** Someone has missed every END. It is sent again in its canceller's name, by whoever's delay is shortest. */
  private answerWithEnd(over: Over): void {
    const { it } = this;
    if (!it.ends.some((pending) => isSame(pending, over))) {
      it.ends = [...it.ends, { ...over, left: 1 }].slice(-mostRaises);
    }
    this.startSoon('end');
  }

  private expire(timer: keyof GroupCall['timers']): void {
    const { it } = this;
    const { groupId, userId } = this.settings;
    switch (timer) {
      case 'TFG1':
        if (it.phase === 'S2') return this.originate();
        return this.expire('TFG5');
      case 'TFG2':
        return this.announce();
      case 'TFG3':
        this.step.send.push({ type: 'group-call-probe', groupId });
        return this.start('TFG3', ms.TFG3);
      case 'TFG4':
        return this.ignore();
      case 'TFG6':
        // No call is too long while someone in it is in danger.
        return it.callType.raises.length > 0
          ? this.start('TFG6', this.settings.maxDurationMs)
          : this.ignore();
      case 'TFG5':
        [it.phase, it.call] = ['S1', undefined];
        // Only its initiator keeps a state beyond the call (R-7.8.3.1-004).
        return this.change({
          state: { ...it.callType, raises: it.callType.raises.filter((raise) => raise.own) },
          news: [],
        });
      case 'repeat':
        if (it.repeats) this.announceRaise(it.repeats.confirmMode, it.repeats.left - 1);
        return;
      case 'lapse': {
        const lapsed = it.callType.raises.filter(({ lapsesAt = Infinity }) => lapsesAt <= this.moment.now);
        return this.change(endRaises(it.callType, lapsed, 'timeout', it.call?.originatingUser ?? userId));
      }
      case 'end':
        for (const over of it.ends) {
          const { callId = 0, originatingUser = userId } = it.call ?? {};
          const change = { lastChangeTime: endTimeOf(over), lastUser: over.by ?? userId };
          this.step.send.push({ type: endTypes[over.type], callId, ...change, groupId, originatingUser });
        }
        it.ends = it.ends.filter(({ left }) => left > 1).map((over) => ({ ...over, left: over.left - 1 }));
        if (it.ends.length > 0) this.start('end', ms.end);
        else this.stop('end');
    }
  }

  private change({ state, news }: TypeStep): void {
    if (this.it.callType.raises[0] !== state.raises[0]) this.stop('repeat');
    this.it.callType = state;
    this.step.news.push(...news);
    const lapsesAt = Math.min(...state.raises.map((raise) => raise.lapsesAt ?? Infinity));
    this.timers.lapse = lapsesAt < Infinity ? lapsesAt : undefined;
  }

  /** `fresh`: it has only just happened, so its timer need not rest on anyone's calendar. */
  private timed(raise: Raise, fresh: boolean): Raise {
    const lapseMs = this.settings.lapseMs[raise.type];
    return lapseMs
      ? { ...raise, lapsesAt: this.moment.now + (fresh ? lapseMs : this.remaining(lapseMs, raise.time)) }
      : raise;
  }

  private startLongestCall(): void {
    this.start('TFG6', this.remaining(this.settings.maxDurationMs, this.it.call?.startTime ?? 0));
  }

  /** What is still announced although its time is up by our calendar shows that one of the clocks is wrong. */
  private remaining(totalMs: number, since: number): number {
    const leftMs = totalMs - 1000 * (this.moment.seconds - since);
    return leftMs <= 0 ? totalMs : Math.min(totalMs, Math.max(leftMs, skewAllowanceMs));
  }

  private announceRaise(confirmMode?: boolean, left = raiseRepeats): void {
    this.announce(confirmMode);
    this.it.repeats = { left, confirmMode };
    if (left > 0) this.start('repeat', ms.repeat);
  }

  private announce(confirmMode?: boolean): void {
    const { it } = this;
    if (!it.call) return;
    const { type: callType, time: lastChangeTime, user: lastUser } = viewOf(it.callType);
    this.step.send.push({
      type: 'group-call-announcement',
      ...it.call,
      groupId: this.settings.groupId,
      callType,
      lastChangeTime,
      lastUser: lastUser || it.call.originatingUser,
      ...(confirmMode && { confirmMode }),
      ...(it.probed && { probeResponse: true }),
    });
    it.probed = false;
    this.announceLater();
  }

  /** 10.2.2.4.1.1. A peer's interval is taken only within reason. */
  private announceLater(): void {
    const intervalMs = Math.max(this.it.call?.refreshIntervalMs ?? ms.refresh, 1_000);
    this.start('TFG2', intervalMs * (2 / 3 + (2 / 3) * this.moment.random()));
  }

  private announceSoon(): void {
    this.startSoon('TFG2');
  }

  private startSoon(timer: 'TFG2' | 'end'): void {
    this.timers[timer] = Math.min(
      this.timers[timer] ?? Infinity,
      this.moment.now + (1000 * this.moment.random()) / 12,
    );
  }

  private start(timer: keyof GroupCall['timers'], afterMs: number): void {
    this.timers[timer] = this.moment.now + afterMs;
  }

  private stop(...timers: (keyof GroupCall['timers'])[]): void {
    for (const timer of timers) this.timers[timer] = undefined;
  }
}

function isSameCall(one: CallIdentity, other: CallIdentity): boolean {
  return one.callId === other.callId && one.originatingUser === other.originatingUser;
}

function isSameView(one: View, other: { type: string; time: number; user: string }): boolean {
  return one.type === other.type && one.time === other.time && one.user === other.user;
}

/** 10.2.2.4.6: of two calls on a group, the higher type wins, then the earlier start, then the lower id. */
function prevails(
  one: CallIdentity,
  oneType: View['type'],
  other: CallIdentity,
  otherType: View['type'],
): boolean {
  if (oneType !== otherType) return outranks(oneType, otherType);
  const lead = other.startTime - one.startTime || other.callId - one.callId;
  return lead === 0 ? one.originatingUser < other.originatingUser : lead > 0;
}
