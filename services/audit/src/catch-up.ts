/** Has a reader wait, briefly, until the trail holds what was committed before they asked. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Publisher } from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import type { Stretch } from './coverage.js';

export interface Sources {
  /** How many events each service has committed. It rejects if the service cannot be asked. */
  heads: Record<Publisher, () => Promise<number>>;
  holdsAll(stretches: Stretch[]): Promise<boolean>;
}

const catchUpMs = { ask: 500, poll: 15, round: 1_400, reader: 1_500 };

/**
 * It works in rounds, one at a time: ask each service for its head, then watch the trail. Readers who come during
 * a round share the next, so a thousand cost the other services no more than two.
 */
export class CatchUp {
  private current: Promise<unknown> = Promise.resolve();
  private next?: Promise<boolean>;
  /** What a round has waited for is not waited for again, or one parked event would slow every reader for good. */
  private readonly awaited = new Map<Publisher, number>();

  constructor(
    private readonly sources: Sources,
    private readonly ms = catchUpMs,
  ) {}

  /** True unless the trail was seen, in time, to hold everything. */
  async isBehind(): Promise<boolean> {
    this.current = this.next ??= this.current.then(() => {
      this.next = undefined;
      // If the database is at fault, the read that follows says so.
      return this.round().catch(() => false);
    });
    return !(await within(this.ms.reader, this.next));
  }

  private async round(): Promise<boolean> {
    const deadline = performance.now() + this.ms.round;
    const publishers = Object.keys(this.sources.heads) as Publisher[];
    const recent = (await Promise.all(publishers.map((publisher) => this.newsOf(publisher)))).flat();
    const whole = recent.map((stretch) => ({ ...stretch, after: 0 }));

    while (!(await this.sources.holdsAll(recent)) && performance.now() < deadline) await sleep(this.ms.poll);
    for (const { publisher, upTo } of recent) this.awaited.set(publisher, upTo);
    return recent.length === publishers.length && this.sources.holdsAll(whole);
  }

  private async newsOf(publisher: Publisher): Promise<Stretch[]> {
    const upTo = await within(this.ms.ask, this.sources.heads[publisher]()).catch(() => undefined);
    return upTo === undefined ? [] : [{ publisher, after: this.awaited.get(publisher) ?? 0, upTo }];
  }
}
