/** Converges every bearer on its wanted priority. No call waits for it. */
import { isDeepStrictEqual } from 'node:util';
import type { BearerPolicyFact } from '@mcptt/contracts';
import { describeError, Wakeup, type Change, type Journal } from '@mcptt/event-store';
import { isSessionFact, keyOf, type Ask } from '../rules/app-sessions.js';
import { nextStep, wantedFor, type Step } from '../rules/converge.js';
import type { CallBearers, State } from '../rules/state.js';
import { Agenda } from './agenda.js';
import type { Exchanges, Subject } from './exchanges.js';

const firstRetryMs = 100;
const longestRetryMs = 5_000;
/** A bearer that the network keeps dropping is asked for again, but less and less often. */
const longestRetryAfterLossMs = 60_000;
/** A bearer is tried for as long as its call lasts. Its Delete outlasts the call, and so has a count. */
const mostDeleteTries = 100;

interface Retry {
  /** A new wish does not wait out the old one's failures. */
  ask: Ask | undefined;
  tries: number;
  timer?: NodeJS.Timeout;
}

const members = new WeakMap<CallBearers, Set<string>>();

function holdsBearer(call: CallBearers, userId: string): boolean {
  const userIds = members.get(call) ?? new Set(call.userIds);
  members.set(call, userIds);
  return userIds.has(userId);
}

export class Driver {
  /** Why the PCF as a whole is not serving us, if it is not. */
  outage?: string;

  private readonly agenda = new Agenda();
  private readonly retries = new Map<string, Retry>();
  /** What has to be looked at again. Changes are only noted as they commit, for a call is waiting on that commit. */
  private readonly stale = { keys: new Set<string>(), changes: [] as Change<State, BearerPolicyFact>[] };
  private readonly changed = new Wakeup();
  private due = true;

  constructor(
    private readonly journal: Journal<State, BearerPolicyFact>,
    private readonly exchanges: Exchanges,
    private readonly callbackUrl: string,
  ) {
    this.staleEverything(journal.state);
  }

  notice(change: Change<State, BearerPolicyFact>): void {
    this.stale.changes.push(change);
    this.wake();
  }

  /** The state has been replaced. */
  review(): void {
    this.staleEverything(this.journal.state);
    this.wake();
  }

  untilDue(timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    return this.changed.until(() => this.due, timeoutMs, signal);
  }

  /** Starts whatever requests are needed and have room. */
  advance(): void {
    this.due = false;
    for (const change of this.stale.changes.splice(0)) this.staleAfter(change);
    for (const key of this.stale.keys) this.place(key);
    this.stale.keys.clear();
    for (let key = this.agenda.take(); key !== undefined; key = this.agenda.take()) void this.run(key);
  }

  stop(): void {
    for (const { timer } of this.retries.values()) clearTimeout(timer);
  }

  private wake(key?: string): void {
    if (key) this.stale.keys.add(key);
    this.due = true;
    this.changed.wake();
  }

  private staleEverything(state: State): void {
    for (const key of state.sessions.keys()) this.stale.keys.add(key);
    for (const [callId, call] of state.calls) this.staleIn(callId, call.userIds);
  }

  private staleIn(callId: string, userIds: string[]): void {
    for (const userId of userIds) this.stale.keys.add(keyOf({ callId, userId }));
  }

  private staleAfter({ event, before, after }: Change<State, BearerPolicyFact>): void {
    const { type, data } = event;
    if (type === 'mcptt.bearer-policy.changed.v1') {
      this.staleEverything(after);
    } else if (type === 'mcptt.bearers.adjusted.v1') {
      const moved = before.calls.get(data.callId)?.level !== data.level;
      this.staleIn(data.callId, [
        ...data.released,
        ...(moved ? (after.calls.get(data.callId)?.userIds ?? []) : data.admitted),
      ]);
    } else if (isSessionFact(event)) {
      this.stale.keys.add(keyOf(event.data));
      const displaced = 'uri' in data && before.owners.get(data.uri);
      if (displaced) this.stale.keys.add(displaced);
    } else if (data.userId) {
      const { userId } = data;
      for (const [callId, call] of after.calls) if (holdsBearer(call, userId)) this.staleIn(callId, [userId]);
    }
  }

  private look(key: string): { subject?: Subject; ask?: Ask; step?: Step } {
    const { state } = this.journal;
    const [callId = '', userId = '', orphan] = key.split(' ');
    const [call, session] = [state.calls.get(callId), state.sessions.get(key)];
    const ask =
      call && !orphan && holdsBearer(call, userId)
        ? wantedFor(state, call, userId, this.callbackUrl)
        : undefined;
    const subject = call && ask ? { callId, userId, groupId: call.groupId, flowId: call.flowId } : session;
    return { subject, ask, step: nextStep(ask, session) };
  }

  private place(key: string): void {
    if (this.agenda.isInFlight(key)) return;
    const { ask, step } = this.look(key);
    const retry = this.retries.get(key);
    if (retry && (!isDeepStrictEqual(retry.ask, ask) || !(ask ?? step))) {
      clearTimeout(retry.timer);
      this.retries.delete(key);
    }
    this.agenda.place(key, step && !this.retries.get(key)?.timer ? (ask?.level ?? 'normal') : undefined);
  }

  private async run(key: string): Promise<void> {
    const { subject, ask, step } = this.look(key);
    const wasLost = this.journal.state.sessions.get(key)?.report === 'lost';
    try {
      if (!subject || !step) return;
      const lastTry = step.kind === 'delete' && (this.retries.get(key)?.tries ?? 0) >= mostDeleteTries;
      const failure = await this.exchanges.take(subject, step, ask !== undefined, lastTry);
      if (step.kind !== 'forget') this.outage = failure?.outage ? failure.detail : undefined;
      if (failure) this.retryLater(key, ask, longestRetryMs, failure.retryAfterMs);
      else if (wasLost) this.retryLater(key, ask, longestRetryAfterLossMs);
    } catch (error) {
      this.outage = describeError(error);
      this.retryLater(key, ask, longestRetryMs);
    } finally {
      this.agenda.done(key);
      this.wake(key);
    }
  }

  private retryLater(key: string, ask: Ask | undefined, longestMs: number, atLeastMs = 0): void {
    const tries = this.retries.get(key)?.tries ?? 0;
    const retry: Retry = { ask, tries: tries + 1 };
    const waitMs = Math.max(atLeastMs, Math.min(firstRetryMs * 2 ** tries, longestMs));
    retry.timer = setTimeout(() => {
      retry.timer = undefined;
      this.wake(key);
    }, waitMs).unref();
    this.retries.set(key, retry);
  }
}
