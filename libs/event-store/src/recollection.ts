import type { CloudEvent } from '@mcptt/contracts';

/** In small events: some tens of megabytes at most. */
const mostWeight = 20_000;

function weightOf({ data }: CloudEvent): number {
  const lists = [...Object.values(data), (data.group as { members?: unknown } | null | undefined)?.members];
  return lists.reduce<number>((sum, list) => sum + (Array.isArray(list) ? list.length / 20 : 0), 1);
}

/** The latest events that a copy has seen. If the database loses them, this is where they are known from. */
export class Recollection<E extends CloudEvent> {
  private older: E[] = [];
  private newer: E[] = [];
  private weight = 0;

  add(event: E): void {
    this.newer.push(event);
    this.weight += weightOf(event);
    if (2 * this.weight >= mostWeight) [this.older, this.newer, this.weight] = [this.newer, [], 0];
  }

  /** Oldest first. */
  get events(): E[] {
    return this.older.concat(this.newer);
  }
}
