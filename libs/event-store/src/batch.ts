import { randomUUID } from 'node:crypto';
import { ProblemError, sequenceOf, type Fact, type Mark, type Stored } from '@mcptt/contracts';
import type { Receipt } from './log.js';
import type { Change, Decide, Model, Tables } from './model.js';

/** Makes a command happen once: a repeat with the same key gets the first answer. */
export interface Once {
  key: string;
  /** Stands for the command's content, so that a key used for something else is noticed. */
  fingerprint: string;
  /** Left out: for good. */
  keepMs?: number;
}

export interface Command<S, F extends Fact> {
  decide: Decide<S, F, unknown>;
  once?: Once;
  resolve(answer: unknown): void;
  reject(error: unknown): void;
}

/** Whose events they are. */
export type Author = Pick<Stored, 'source' | 'installation'>;

/** Commands decided one after the other, each on the state the last one left, and not yet committed. */
export class Batch<S extends Tables<S>, F extends Fact> {
  readonly changes: Change<S, F>[] = [];
  readonly receipts: Receipt[] = [];
  private readonly replies: (() => void)[] = [];

  constructor(
    private readonly model: Model<S, F>,
    private readonly author: Author,
    /** Where the log must still end for these decisions to stand. */
    readonly expected: Mark,
    private state: S,
    private readonly known: Map<string, Receipt>,
  ) {}

  get events(): (F & Stored)[] {
    return this.changes.map((change) => change.event);
  }

  get isEmpty(): boolean {
    return this.changes.length + this.receipts.length === 0;
  }

  add(command: Command<S, F>): void {
    try {
      const answer = this.decide(command);
      this.replies.push(() => command.resolve(answer));
    } catch (cause) {
      // A defect fails its own command, loudly, and no other.
      const error =
        cause instanceof ProblemError
          ? cause
          : new ProblemError({ code: 'internal', detail: 'The command could not be decided.' }, { cause });
      this.replies.push(() => command.reject(error));
    }
  }

  /** To be called after the commit, never before. */
  reply(): void {
    for (const reply of this.replies) reply();
  }

  private decide({ decide, once }: Command<S, F>): unknown {
    const earlier = once && this.known.get(once.key);
    if (earlier) return answerOf(earlier, once);

    const now = Date.now();
    const position = this.expected.position + this.changes.length;
    const { facts, states, answer } = decide(this.state, new Date(now).toISOString(), position);
    let state = this.state;
    const changes = facts.map((fact, index): Change<S, F> => {
      const event = stamp(fact, this.author, position + index + 1);
      const before = state;
      state = states?.[index] ?? this.model.evolve(before, event);
      return { event, before, after: state };
    });

    this.state = state;
    for (const change of changes) this.changes.push(change);
    if (once) {
      const receipt = receiptFor(once, answer, now);
      this.receipts.push(receipt);
      this.known.set(once.key, receipt);
    }
    return answer;
  }
}

export function stamp<F extends Fact>(fact: F, author: Author, position: number): F & Stored {
  return {
    specversion: '1.0',
    id: randomUUID(),
    ...author,
    sequence: sequenceOf(position),
    datacontenttype: 'application/json',
    ...fact,
  };
}

export function receiptFor({ key, fingerprint, keepMs }: Once, answer: unknown, now: number): Receipt {
  return {
    key,
    fingerprint,
    answer,
    expiresAt: keepMs === undefined ? null : new Date(now + keepMs).toISOString(),
  };
}

/** What a repeat is answered. */
export function answerOf(earlier: Receipt, once: Once): unknown {
  if (earlier.fingerprint === once.fingerprint) return earlier.answer;
  throw new ProblemError({
    code: 'idempotency-key-reused',
    detail: 'This Idempotency-Key was already used for a different request.',
  });
}
