import { markAfter, markOf, ProblemError, sourceOf } from '@mcptt/contracts';
import type {
  Answer,
  CloudEvent,
  Fact,
  Mark,
  Outcome,
  Publisher,
  Rebuilt,
  Steps,
  Stored,
} from '@mcptt/contracts';
import type { Logger } from 'pino';
import { answerOf, Batch, receiptFor, type Author, type Command, type Once } from './batch.js';
import { appendMany, compareStates, replay } from './bulk.js';
import { CommitHealth } from './commit-health.js';
import type { Database, Sql } from './database.js';
import { loadInstallation } from './installation.js';
import type { LogWatch } from './log-watch.js';
import {
  append,
  endsAt,
  eventsPerRead,
  HistoryChanged,
  readAfter,
  readHead,
  readReceipts,
  type Receipt,
} from './log.js';
import type { Change, Decide, Decision, Model, Tables } from './model.js';
import { CommandQueue } from './queue.js';
import { Recollection } from './recollection.js';
import { startAt, type Start } from './start.js';
import { factsOfLoss, findUndone, padding } from './undone.js';
import { unhurried, Wakeup } from './waiting.js';

export interface JournalOptions<S extends Tables<S>, F extends Fact> {
  publisher: Publisher;
  model: Model<S, F>;
  database: Database;
  watch: LogWatch;
  logger: Logger;
  /** The least number of events between snapshots. */
  snapshotEvery?: number;
}

export interface Execution {
  once?: Once;
  /** Goes before waiting commands that are not, and has a queue of its own. */
  urgent?: boolean;
}

const largeAttempts = 3;

/** `own`: this copy committed it, just now. */
type Listener<S, F extends Fact> = (change: Change<S, F>, own: boolean) => void;

/**
 * A service's state, held in memory as the fold of its log, and the one way to change it.
 *
 * Waiting commands are decided on that state and committed as one batch, on condition that the log has not
 * grown meanwhile. If another copy got there first, the batch is decided again under the log's lock, so it
 * takes two attempts at most. Commands therefore run as if one at a time, across any number of copies.
 *
 * Each append and each read proves that the log still has the last event that was folded. If it has not, the state
 * is loaded anew, and what was lost is recorded.
 */
export class Journal<S extends Tables<S>, F extends Fact> {
  /** Committed state, never speculative. It can lag behind other copies: see `current`. */
  state: S;
  /** The last event in that state. */
  mark: Mark = { position: 0 };
  /** Of the last snapshot that this copy loaded or saved. */
  snapshotPosition = 0;
  /** How often the state has been replaced by that of another history. */
  reloads = 0;
  readonly health = new CommitHealth();

  private readonly queue = new CommandQueue<S, F>((commands) => this.commit(commands));
  private readonly listeners: Listener<S, F>[] = [];
  private readonly reloadListeners: (() => void)[] = [];
  private readonly changed = new Wakeup();
  private recollection = new Recollection<F & Stored>();
  /** What was remembered of each history that the log has lost, until that is on record. */
  private readonly abandoned: (F & Stored)[][] = [];
  /** Commits have a connection to themselves. */
  private reserved!: Database;
  private author!: Author;
  private mustWrite = false;

  constructor(readonly options: JournalOptions<S, F>) {
    this.state = options.model.initial;
  }

  get position(): number {
    return this.mark.position;
  }

  get hasUnrecordedLoss(): boolean {
    return this.abandoned.length > 0;
  }

  /** Calls the listener for every event folded from now on, whichever copy committed it. */
  onChange(listener: Listener<S, F>): void {
    this.listeners.push(listener);
  }

  /** Calls the listener after each such reload. No event leads to the new state. */
  onReload(listener: () => void): void {
    this.reloadListeners.push(listener);
  }

  async load(): Promise<void> {
    const { database, publisher } = this.options;
    this.reserved = await database.reserve();
    this.author = { source: sourceOf(publisher), installation: await loadInstallation(database) };
    this.startFrom(await startAt(this.options, 0));
    await this.catchUp(database);
  }

  /** Resolves with the decision's answer once its events are committed. */
  async execute<A>(decide: Decide<S, F, A>, { once, urgent }: Execution = {}): Promise<A> {
    const [answer] = await this.executeAll([{ decide, once }], urgent);
    return answer as A;
  }

  /** Commits several commands in one transaction, in order. */
  executeAll<A>(items: { decide: Decide<S, F, A>; once?: Once }[], urgent = false): Promise<A[]> {
    const commands: Command<S, F>[] = [];
    const answers = items.map(
      (item) => new Promise<A>((resolve, reject) => commands.push({ ...item, resolve, reject })),
    );
    this.queue.add(commands, urgent);
    return Promise.all(answers);
  }

  /** Commits one decision of any size, all or nothing. Other commands wait, and listeners do not hear of it. */
  executeLarge<A>(
    decide: (state: S, time: string, position: number) => Steps<Decision<F, A>>,
    once?: Once,
  ): Promise<A> {
    const { database } = this.options;
    return this.queue.alone(async () => {
      for (let attempt = 0; attempt < largeAttempts; attempt++) {
        const earlier = once && (await readReceipts(database, [once.key])).get(once.key);
        if (earlier) return answerOf(earlier, once) as A;

        await this.inOwnHistory(() => this.catchUp(database));
        const now = Date.now();
        const { facts, answer } = await unhurried(
          decide(this.state, new Date(now).toISOString(), this.position),
        );
        const receipts = once ? [receiptFor(once, answer, now)] : [];
        const stored = await appendMany({ ...this.options, author: this.author }, this, facts, receipts);
        if (!stored) continue;

        const before = this.mark;
        [this.mark, this.state] = [markAfter(before, stored.events), stored.state];
        for (const event of stored.events) this.recollection.add(event);
        this.options.watch.committed(this.options.publisher, before, stored.events);
        this.changed.wake();
        return answer;
      }
      throw new ProblemError({
        code: 'conflict',
        detail: 'Other changes kept coming in meanwhile; nothing was done.',
      });
    });
  }

  /** Folds the whole log anew, beside the live state, and replaces that and its snapshots if they differ. */
  async rebuild(): Promise<Rebuilt> {
    const { database, model } = this.options;
    const { mark, state: live } = this;
    const state = await replay(
      database,
      this.options,
      { mark: { position: 0 }, state: model.initial },
      mark.position,
    );
    const result = await unhurried(compareStates(state, live));
    if (result.corrected === 0) return result;

    await this.queue.alone(async () => {
      this.state = await replay(database, this.options, { mark, state }, this.position);
      await database.query('DELETE FROM snapshots');
      this.snapshotPosition = 0;
      this.changed.wake();
    });
    return result;
  }

  /** For work that is done outside the log: a repeat gets its first accepted answer, and does not do it again. */
  async remember<T>(once: Once | undefined, work: () => Answer<T>): Answer<T> {
    if (!once) return work();
    const earlier = (await readReceipts(this.options.database, [once.key])).get(once.key);
    const answer = earlier ? (earlier.answer as Outcome<T>) : await work();
    // The commit settles a race between repeats, and refuses a key that was used for something else.
    return answer.ok || earlier ? this.execute(() => ({ facts: [], answer }), { once }) : answer;
  }

  /** The answers that were stored under any of these keys. */
  async recall<A>(keys: string[]): Promise<Map<string, A>> {
    const receipts = await readReceipts(this.options.database, keys);
    return new Map([...receipts].map(([key, { answer }]) => [key, answer as A]));
  }

  /** The state with everything in it that any copy had committed when this was called. */
  async current(urgent = false): Promise<S> {
    await this.execute(() => ({ facts: [], answer: null }), { urgent });
    return this.state;
  }

  /** Whether the committed state met the condition within the time. */
  until(condition: (state: S) => boolean, timeoutMs: number, signal?: AbortSignal): Promise<boolean> {
    return this.changed.until(() => condition(this.state), timeoutMs, signal);
  }

  /** Makes a commit that stores nothing, by the same statement and connection as any other. */
  async proveCommit(): Promise<void> {
    this.mustWrite = true;
    await this.current(true);
  }

  /** Records what this copy remembered of a history that the log has lost. */
  async recordOwnLoss(): Promise<void> {
    for (let events; (events = this.abandoned[0]); this.abandoned.shift()) await this.recordUndone(events);
  }

  /** Records as undone those of these events that the log does not have. Whoever comes second finds nothing to do. */
  async recordUndone(known: CloudEvent[]): Promise<void> {
    const { publisher, logger } = this.options;
    const next =
      (padded: number) =>
      async (sql: Sql): Promise<Command<S, F>[]> => {
        const undone = await findUndone(sql, publisher, known as (F & Stored)[]);
        if (!undone) return [];
        const decide: Decide<S, F, null> = (state, time, position) => {
          const at = { state, time, position, padded };
          const nameless = padding(publisher, undone, at);
          // A model passes over the types that it does not know.
          return {
            facts: (nameless.length > 0 ? nameless : factsOfLoss(this.options, undone, at)) as F[],
            answer: null,
          };
        };
        return [
          {
            decide,
            resolve: () => undefined,
            reject: (err) => logger.error({ err }, 'a loss could not be recorded'),
          },
        ];
      };

    for (let padded = 0; ;) {
      const { events } = await this.queue.alone(async () => {
        const batch = await this.inOwnHistory(() => this.underLock(next(padded)));
        this.finish(batch);
        return batch;
      });
      const last = events.at(-1);
      if (last?.type === 'mcptt.history.undone.v1')
        logger.error({ flowId: last.correlationid }, 'events that the database lost are on record');
      if (last?.type !== 'mcptt.event.undone.v1') return;
      padded += events.length;
    }
  }

  private commit(commands: Command<S, F>[]): Promise<void> {
    const { publisher, watch } = this.options;
    return this.health.observe(async () => {
      const { mustWrite } = this;
      this.mustWrite = false;
      const batch = await this.inOwnHistory(async () => {
        if (watch.head(publisher) > this.position) await this.catchUp(this.reserved);
        const unopposed = await this.attempt(this.reserved, commands, new Map(), mustWrite);
        return unopposed ?? this.underLock(() => Promise.resolve(commands), mustWrite);
      });
      this.finish(batch);
      return mustWrite || !batch.isEmpty;
    });
  }

  private underLock(
    prepare: (sql: Sql) => Promise<Command<S, F>[]>,
    mustWrite = false,
  ): Promise<Batch<S, F>> {
    return this.reserved.transaction(async (sql) => {
      await readHead(sql, 'FOR UPDATE');
      await this.catchUp(sql);
      const commands = await prepare(sql);
      const keys = commands.flatMap((command) => command.once?.key ?? []);
      const batch = await this.attempt(sql, commands, await readReceipts(sql, keys), mustWrite);
      if (!batch) throw new Error(`the log of ${this.options.publisher} does not end where its counter says`);
      return batch;
    });
  }

  private async attempt(
    sql: Sql,
    commands: Command<S, F>[],
    known: Map<string, Receipt>,
    mustWrite: boolean,
  ): Promise<Batch<S, F> | null> {
    const batch = new Batch(this.options.model, this.author, this.mark, this.state, known);
    for (const command of commands) batch.add(command);
    const stands =
      batch.isEmpty && !mustWrite
        ? await endsAt(sql, batch.expected)
        : await append(sql, batch.expected, batch.events, batch.receipts);
    return stands ? batch : null;
  }

  private finish(batch: Batch<S, F>): void {
    this.apply(batch.changes, true);
    this.options.watch.committed(this.options.publisher, batch.expected, batch.events);
    batch.reply();
  }

  /** Does the work; and if it finds that the log has another history, does it again in that one. */
  private async inOwnHistory<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof HistoryChanged)) throw error;
      await this.reload();
      return work();
    }
  }

  private async reload(): Promise<void> {
    const { database, publisher, watch, logger } = this.options;
    // A standby refuses the lock. That it is behind is no loss.
    const head = await readHead(database, 'FOR UPDATE');
    const start = await startAt(this.options, head);

    logger.error(
      { had: this.position, found: head },
      'the database has lost events; the state was loaded anew',
    );
    this.abandoned.push(this.recollection.events);
    this.startFrom(start);
    this.reloads++;
    watch.forget(publisher);
    for (const listener of this.reloadListeners) listener();
    this.changed.wake();
  }

  private startFrom({ mark, state, latest, snapshotPosition }: Start<S, F>): void {
    [this.mark, this.state, this.snapshotPosition] = [mark, state, snapshotPosition];
    this.recollection = new Recollection();
    for (const event of latest) this.recollection.add(event);
  }

  private async catchUp(sql: Sql): Promise<void> {
    const { model, publisher } = this.options;
    let events: (F & Stored)[];
    do {
      events = (await readAfter(sql, publisher, this.mark)) as (F & Stored)[];
      let state = this.state;
      this.apply(
        events.map((event) => ({ event, before: state, after: (state = model.evolve(state, event)) })),
      );
    } while (events.length === eventsPerRead);
  }

  private apply(changes: Change<S, F>[], own = false): void {
    for (const change of changes) {
      this.state = change.after;
      this.mark = markOf(change.event);
      this.recollection.add(change.event);
      for (const listener of this.listeners) {
        try {
          listener(change, own);
        } catch (error) {
          this.options.logger.error(
            { err: error, eventId: change.event.id },
            'a listener failed on a committed event',
          );
        }
      }
    }
    if (changes.length > 0) this.changed.wake();
  }
}
