import { positionOf, type CloudEvent, type Publisher } from '@mcptt/contracts';
import type { Sql } from './database.js';
import { eventsPerRead, readLog } from './log.js';
import { Wakeup } from './waiting.js';

/** The safety net under lost wake-ups. Nothing waits for it while they arrive. */
export const pollMs = 1_000;

const eventsKept = 4 * eventsPerRead;

/**
 * What one process knows of how far each log has grown. Readers sleep here instead of polling,
 * and are handed what was committed in this process without reading it back.
 */
export class LogWatch {
  private readonly heads = new Map<Publisher, number>();
  private readonly recent = new Map<Publisher, CloudEvent[]>();
  private readonly grown = new Wakeup();

  /** Set where other processes share the database. */
  tellOthers?: (publisher: Publisher, position: number) => void;

  head(publisher: Publisher): number {
    return this.heads.get(publisher) ?? 0;
  }

  /** The log has reached this position, by another process's commit. */
  reached(publisher: Publisher, position: number): void {
    if (position <= this.head(publisher)) return;
    this.heads.set(publisher, position);
    this.grown.wake();
  }

  /** This process has committed these events. */
  committed(publisher: Publisher, events: CloudEvent[]): void {
    const [first, last] = [events[0], events.at(-1)];
    if (!first || !last) return;
    const kept = this.recent.get(publisher) ?? [];
    const previous = kept.at(-1);
    const adjoining = previous && positionOf(previous) + 1 === positionOf(first);
    this.recent.set(publisher, (adjoining ? kept.concat(events) : events).slice(-eventsKept));
    this.reached(publisher, positionOf(last));
    this.tellOthers?.(publisher, positionOf(last));
  }

  /** Sleeps until the log is known to be longer than `position`, or until it is time to look anyway. */
  async beyond(publisher: Publisher, position: number, signal: AbortSignal): Promise<void> {
    await this.grown.until(() => this.head(publisher) > position, pollMs, signal);
  }

  /** Some of the events after `position`, in order. */
  async read(sql: Sql, publisher: Publisher, position: number): Promise<CloudEvent[]> {
    const recent = this.recent.get(publisher) ?? [];
    const index = recent[0] ? position + 1 - positionOf(recent[0]) : -1;
    if (index >= 0 && index < recent.length) return recent.slice(index, index + eventsPerRead);

    const claimed = this.head(publisher);
    const events = await readLog(sql, publisher, position);
    const last = events.at(-1);
    // A full read may have more behind it. An empty one corrects a head that was claimed falsely.
    if (last) this.reached(publisher, positionOf(last) + (events.length === eventsPerRead ? 1 : 0));
    else if (claimed > position && claimed === this.head(publisher)) this.heads.set(publisher, position);
    return events;
  }
}
