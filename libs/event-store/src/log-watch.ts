import { markOf, positionOf, type CloudEvent, type Mark, type Publisher } from '@mcptt/contracts';
import type { Sql } from './database.js';
import { eventsPerRead, HistoryChanged, readAfter } from './log.js';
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
  private readonly recent = new Map<Publisher, { after: Mark; events: CloudEvent[] }>();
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

  /** This process has committed these events, which follow that mark. */
  committed(publisher: Publisher, after: Mark, events: CloudEvent[]): void {
    const last = events.at(-1);
    if (!last) return;
    const kept = this.recent.get(publisher);
    const adjoining = kept && kept.events.at(-1)?.id === after.eventId;
    const all = adjoining ? { after: kept.after, events: kept.events.concat(events) } : { after, events };
    const dropped = all.events.at(-eventsKept - 1);
    this.recent.set(
      publisher,
      dropped ? { after: markOf(dropped), events: all.events.slice(-eventsKept) } : all,
    );
    this.reached(publisher, positionOf(last));
    this.tellOthers?.(publisher, positionOf(last));
  }

  /** What was known of the log is of a history that it no longer has. */
  forget(publisher: Publisher): void {
    this.heads.delete(publisher);
    this.recent.delete(publisher);
  }

  /** Sleeps until the log is known to be longer than `position`, or until it is time to look anyway. */
  async beyond(publisher: Publisher, position: number, signal: AbortSignal): Promise<void> {
    await this.grown.until(() => this.head(publisher) > position, pollMs, signal);
  }

  /** Some of the events that follow the mark, in order. It throws `HistoryChanged` if the log has lost that. */
  async read(sql: Sql, publisher: Publisher, mark: Mark): Promise<CloudEvent[]> {
    const { position } = mark;
    const recent = this.recent.get(publisher);
    if (recent) {
      const index = position - recent.after.position;
      const idThere = index === 0 ? recent.after.eventId : recent.events[index - 1]?.id;
      if (index >= 0 && index < recent.events.length && idThere === mark.eventId)
        return recent.events.slice(index, index + eventsPerRead);
    }

    const claimed = this.head(publisher);
    const events = await readAfter(sql, publisher, mark).catch((error: unknown) => {
      if (error instanceof HistoryChanged) this.forget(publisher);
      throw error;
    });
    const last = events.at(-1);
    // A full read may have more behind it. An empty one corrects a head that was claimed falsely.
    if (last) this.reached(publisher, positionOf(last) + (events.length === eventsPerRead ? 1 : 0));
    else if (claimed > position && claimed === this.head(publisher)) this.heads.set(publisher, position);
    return events;
  }
}
