import {
  positionOf,
  ProblemError,
  sourceOf,
  type Answer,
  type Fact,
  type Outcome,
  type Publisher,
  type Rebuilt,
  type Steps,
  type Stored,
} from '@mcptt/contracts';
import type { Logger } from 'pino';
import { answerOf, Batch, receiptFor, type Command, type Once } from './batch.js';
import { appendMany, compareStates, replay } from './bulk.js';
import type { Database, Sql } from './database.js';
import type { LogWatch } from './log-watch.js';
import {
  append,
  eventsPerRead,
  pruneReceipts,
  readEventId,
  readHead,
  readLog,
  readReceipts,
  type Receipt,
} from './log.js';
import type { Change, Decide, Decision, Model, Tables } from './model.js';
import { CommandQueue } from './queue.js';
import { loadSnapshot, saveSnapshot, tablesOf } from './snapshots.js';
import { pause, unhurried, Wakeup } from './waiting.js';
import type { Workers } from './workers.js';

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
const longestSnapshotRestMs = 20_000;
const pruneEveryMs = 60_000;

/** `own`: this copy committed it, just now. */
type Listener<S, F extends Fact> = (change: Change<S, F>, own: boolean) => void;

/**
 * A service's state, held in memory as the fold of its log, and the one way to change it.
 *
 * Waiting commands are decided on that state and committed as one batch, on condition that the log has not
 * grown meanwhile. If another copy got there first, the batch is decided again under the log's lock, so it
 * takes two attempts at most. Commands therefore run as if one at a time, across any number of copies.
 */
export class Journal<S extends Tables<S>, F extends Fact> {
  /** Committed state, never speculative. It can lag behind other copies: see `current`. */
  state: S;
  position = 0;
  /** The id of the event at `position`. It tells this history from another of the same length. */
  lastEventId: string | undefined;

  private readonly queue = new CommandQueue<S, F>((commands) => this.commit(commands));
  private readonly listeners: Listener<S, F>[] = [];
  private readonly changed = new Wakeup();
  /** Commits have a connection to themselves. */
  private reserved!: Database;
  private snapshotPosition = 0;

  constructor(private readonly options: JournalOptions<S, F>) {
    this.state = options.model.initial;
  }

  /** Calls the listener for every event folded from now on, whichever copy committed it. */
  onChange(listener: Listener<S, F>): void {
    this.listeners.push(listener);
  }

  async load(): Promise<void> {
    const { database, model } = this.options;
    this.reserved = await database.reserve();
    ({ position: this.position, state: this.state } = await loadSnapshot(database, model));
    this.snapshotPosition = this.position;
    this.lastEventId = await readEventId(database, this.position);
    await this.catchUp(database);
  }

  /** Follows other copies' commits, takes snapshots and prunes receipts. */
  maintain(workers: Workers): void {
    const { publisher, database, model, watch } = this.options;
    workers.start('log follower', async (signal) => {
      const { position } = this;
      await watch.beyond(publisher, position, signal);
      if (watch.head(publisher) > this.position) await this.current(true);
      // No news for a while: look, in case a wake-up was lost.
      if (this.position === position && !signal.aborted) await watch.read(database, publisher, position);
    });
    workers.start('snapshots', async (signal) => {
      if (!(await this.until(() => this.snapshotIsDue(), pruneEveryMs, signal))) return;
      const { position, state } = this;
      const startedAt = performance.now();
      await saveSnapshot(database, model.version, { position, state });
      this.snapshotPosition = position;
      // However fast the log grows, snapshots take a small share of the time.
      await pause(Math.min(20 * (performance.now() - startedAt), longestSnapshotRestMs), signal);
    });
    workers.start('receipt pruning', async (signal) => {
      if (!(await pruneReceipts(database))) await pause(pruneEveryMs, signal);
    });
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
    const { database, model, publisher, watch } = this.options;
    return this.queue.alone(async () => {
      for (let attempt = 0; attempt < largeAttempts; attempt++) {
        const earlier = once && (await readReceipts(database, [once.key])).get(once.key);
        if (earlier) return answerOf(earlier, once) as A;

        await this.catchUp(database);
        const now = Date.now();
        const { facts, answer } = await unhurried(
          decide(this.state, new Date(now).toISOString(), this.position),
        );
        const receipts = once ? [receiptFor(once, answer, now)] : [];
        const stored = await appendMany(
          { database, model, source: sourceOf(publisher) },
          this,
          facts,
          receipts,
        );
        if (!stored) continue;

        ({ position: this.position, state: this.state } = stored);
        this.lastEventId = stored.last.at(-1)?.id ?? this.lastEventId;
        watch.committed(publisher, stored.last);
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
    const { position, state: live } = this;
    const state = await replay(database, this.options, { position: 0, state: model.initial }, position);
    const result = await unhurried(compareStates(state, live));
    if (result.corrected === 0) return result;

    await this.queue.alone(async () => {
      this.state = await replay(database, this.options, { position, state }, this.position);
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

  private async commit(commands: Command<S, F>[]): Promise<void> {
    const { publisher, watch } = this.options;
    const database = this.reserved;
    if (watch.head(publisher) > this.position) await this.catchUp(database);

    const batch =
      (await this.attempt(database, commands, new Map())) ??
      (await database.transaction(async (sql) => {
        await readHead(sql, 'FOR UPDATE');
        await this.catchUp(sql);
        const keys = commands.flatMap((command) => command.once?.key ?? []);
        const retried = await this.attempt(sql, commands, await readReceipts(sql, keys));
        if (!retried) throw new Error(`the log of ${publisher} does not match this copy's state; restart it`);
        return retried;
      }));

    this.apply(batch.changes, true);
    watch.committed(
      publisher,
      batch.changes.map((change) => change.event),
    );
    batch.reply();
  }

  private async attempt(
    sql: Sql,
    commands: Command<S, F>[],
    known: Map<string, Receipt>,
  ): Promise<Batch<S, F> | null> {
    const { model, publisher } = this.options;
    const batch = new Batch(model, sourceOf(publisher), this.position, this.state, known);
    for (const command of commands) batch.add(command);
    const events = batch.changes.map((change) => change.event);
    return (await append(sql, batch.expected, events, batch.receipts)) ? batch : null;
  }

  private async catchUp(sql: Sql): Promise<void> {
    const { model, publisher } = this.options;
    let events: (F & Stored)[];
    do {
      events = (await readLog(sql, publisher, this.position)) as (F & Stored)[];
      let state = this.state;
      this.apply(
        events.map((event) => ({ event, before: state, after: (state = model.evolve(state, event)) })),
      );
    } while (events.length === eventsPerRead);
  }

  private apply(changes: Change<S, F>[], own = false): void {
    for (const change of changes) {
      this.state = change.after;
      this.position = positionOf(change.event);
      this.lastEventId = change.event.id;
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

  /** A larger state is saved less often, which keeps the cost per event constant. */
  private snapshotIsDue(): boolean {
    const entries = tablesOf(this.state).reduce((sum, [, table]) => sum + table.size, 0);
    return (
      this.position - this.snapshotPosition >= Math.max(this.options.snapshotEvery ?? 5_000, entries / 4)
    );
  }
}
