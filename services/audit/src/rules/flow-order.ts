import { positionOf, type CloudEvent } from '@mcptt/contracts';

/**
 * Puts a flow's events in the order they happened, whatever order they arrived in. Each service's events keep
 * the order of its log, and no event precedes its cause. Clocks, which may disagree, decide only the rest.
 */
export function inHappenedOrder(events: CloudEvent[]): CloudEvent[] {
  const logs = [...new Set(events.map((event) => event.source))].sort().map((source) =>
    // Newest first, so that the next event is popped.
    events
      .filter((event) => event.source === source)
      .sort((one, other) => positionOf(other) - positionOf(one)),
  );
  const unplaced = new Set(events.map((event) => event.id));
  const precedence = (event: CloudEvent): string =>
    `${unplaced.has(event.causationid ?? '') ? 1 : 0} ${event.time}`;

  const ordered: CloudEvent[] = [];
  for (;;) {
    let next: { event: CloudEvent; log: CloudEvent[] } | undefined;
    for (const log of logs) {
      const event = log.at(-1);
      if (event && (!next || precedence(event) < precedence(next.event))) next = { event, log };
    }
    if (!next) return ordered;
    next.log.pop();
    unplaced.delete(next.event.id);
    ordered.push(next.event);
  }
}
