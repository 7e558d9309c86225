import type { CallControlFact, Revocation, RevocationBatch } from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import { Injectable } from '@nestjs/common';
import type { State } from './state/state.js';

type List = State['revocations'];

const heartbeatMs = 1_000;

/** Keeps each front, and each copy of the media service, told of whose tokens are void. It does not pass through Kafka. */
@Injectable()
export class RevocationFeed {
  /** From each list to the next. A step is kept only while some follower is behind it. */
  private readonly steps = new WeakMap<List, { next: List; changed: Revocation }>();

  constructor(private readonly journal: Journal<State, CallControlFact>) {
    journal.onChange(({ event, before: { revocations: last }, after: { revocations: next } }) => {
      const changed = next === last ? undefined : next.get(event.subject);
      // The empty list is a constant, and would keep every step for good.
      if (changed && last.size > 0) this.steps.set(last, { next, changed });
    });
  }

  async *follow(signal: AbortSignal): AsyncIterable<RevocationBatch> {
    let told: List | undefined;
    while (!signal.aborted) {
      // A copy that is cut off from the database must not look like one with no news.
      if (!told || told === this.journal.state.revocations) await this.journal.current(true);
      const list = this.journal.state.revocations;
      const changes = this.changesBetween(told, list);
      told = list;
      yield { whole: !changes, revocations: changes ?? [...list.values()] };
      await this.journal.until((state) => state.revocations !== list, heartbeatMs, signal);
    }
  }

  /** Nothing, if no steps lead there: the follower is new, or the state has been folded anew. */
  private changesBetween(from: List | undefined, to: List): Revocation[] | undefined {
    const changes: Revocation[] = [];
    for (let list = from; list !== to;) {
      const step = list && this.steps.get(list);
      if (!step) return undefined;
      changes.push(step.changed);
      list = step.next;
    }
    return changes;
  }
}
