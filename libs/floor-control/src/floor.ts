/** What one call's arbiter knows, is told, and answers. Times are milliseconds on any steady clock. */
import type { DenyCause, RevokeCause } from './messages.js';

/** Lowest first. */
export const talkerRanks = ['normal', 'imminent-peril', 'emergency'] as const;
export type TalkerRank = (typeof talkerRanks)[number];

export interface Standing {
  rank: TalkerRank;
  /** The most that the user may ask for. */
  priority: number;
  mayTalk: boolean;
}

/** Call control's record of the call. Nothing that a client sends can raise a rank. */
export interface Roster {
  /** Undefined for one who is not a participant. */
  standingOf(userId: string): Standing | undefined;
  size: number;
  originator: string;
  timers: FloorTimers;
}

/** TS 24.380 11.1.3. */
export interface FloorTimers {
  /** T1: the talker has sent no media. */
  silenceMs: number;
  /** T2 */
  maxTalkMs: number;
  /** T3: a revoked talker may finish their sentence. */
  graceMs: number;
  /** T9: one who was revoked for talking too long may not take the floor back from the next talker. */
  retryAfterMs: number;
  /** T4: the call is idle. */
  hangTimeMs: number;
  /** T7, T8 and T20. */
  repeatMs: number;
}

export const defaultTimers: FloorTimers = {
  silenceMs: 4_000,
  maxTalkMs: 30_000,
  graceMs: 3_000,
  retryAfterMs: 3_000,
  hangTimeMs: 30_000,
  repeatMs: 1_000,
};

/** A message that is sent again at `at`, so many more times. */
export interface Repeat {
  at: number;
  left: number;
}

export interface FloorRequest {
  userId: string;
  priority: number;
}

export interface Talker extends FloorRequest {
  silentAt: number;
  stopAt: number;
  heard: boolean;
  /** Set in 'G: pending Floor Revoke'. */
  graceEndsAt?: number;
  /** Revoked for talking too long. */
  overran?: boolean;
  regrant?: Repeat;
}

export interface Floor {
  talker?: Talker;
  queue: FloorRequest[];
  /** Those who were told to stop, and have not released. */
  revoked: (Repeat & { userId: string; cause: RevokeCause })[];
  /** While T9 runs: the talker before this one, who overran. */
  heldBack?: { userId: string; until: number };
  idleRepeat?: Repeat;
  hangAt?: number;
  /** Counts changes of talker, for Floor Taken and Floor Idle. */
  sequence: number;
}

export type FloorInput =
  /** Without `priority`, the user's own. */
  | { type: 'request'; userId: string; priority?: number; queueing: boolean }
  | { type: 'release' | 'position' | 'media' | 'joined'; userId: string }
  /** The roster has changed. `lively`: in a way that starts the hang time afresh. */
  | { type: 'roster'; lively: boolean }
  | { type: 'tick' };

export type IdleCause = 'released' | 'silent' | 'revoked' | 'left';

/** A message for one user, or without `to` for all but the talker. */
export type FloorSignal =
  | { type: 'granted'; to: string; durationMs: number; priority: number }
  | { type: 'taken'; to?: string; talker: string }
  | { type: 'idle'; to?: string }
  | { type: 'deny'; to: string; cause: DenyCause }
  | { type: 'revoke'; to: string; cause: RevokeCause }
  /** Position 1 is next; with none, the user is not queued. */
  | { type: 'queued'; to: string; position?: number; priority: number };

/** What has happened, once each, however often its messages are repeated. */
export type FloorChange =
  | { kind: 'granted'; userId: string; overrides?: string }
  | { kind: 'revoked'; userId: string; cause: RevokeCause; by?: string }
  | { kind: 'idle'; userId: string; cause: IdleCause }
  | { kind: 'hang-time-over' };
