/**
 * Over Kafka the trail can get events that their log has since lost, and that no running copy of their service
 * remembers. Audit then hands them back, so that the service records the loss and sets the others right.
 */
import { positionOf, sourceOf, unwrap } from '@mcptt/contracts';
import type { CloudEvent, Mark, Publisher } from '@mcptt/contracts';
import { eventsPerRead, pause, type Work } from '@mcptt/event-store';
import type { Host, ServiceContext } from '@mcptt/runtime';
import { readHead } from './trail-head.js';
import { notOnRecord } from './undone.js';

const everyMs = 3_000;
/** How far back in the trail it looks at a start, and in the source's log once it has found a loss. */
const reach = 10_000;

export function witness(
  host: Host,
  { database, logs }: ServiceContext,
  source: Exclude<Publisher, 'gateway'>,
): Work {
  let looked: { upTo: number; run?: string } | undefined;
  /** The latest event that was seen in both. If the log goes back, it loses this one. */
  let anchor: Mark | undefined;

  async function handBack(): Promise<void> {
    const latest = await database.query<Required<Mark>>(
      `SELECT source_position::float8 AS position, event_id AS "eventId" FROM trail
       WHERE source = $1 ORDER BY source_position DESC LIMIT ${reach}`,
      [sourceOf(source)],
    );
    const rows = await database.query<{ event: string }>(
      'SELECT event FROM trail WHERE event_id = ANY($1) ORDER BY source_position',
      [await logs.findAbsent(source, latest)],
    );
    const lost: CloudEvent[] = [];
    const times = new Map<number, string>();
    for (const event of await notOnRecord(
      database,
      rows.map((row) => JSON.parse(row.event) as CloudEvent),
    )) {
      const position = positionOf(event);
      if (!times.has(position))
        for (const other of await logs.read(source, position - 1)) times.set(positionOf(other), other.time);
      if (!times.has(position)) times.set(position, '');
      // No later history has an event in the same place and millisecond. That is an edit, which `verify` must go on showing.
      if (times.get(position) !== event.time) lost.push(event);
    }
    if (lost.length > 0) unwrap(await host.peers[source].maintain({ chore: 'record-undone', events: lost }));
  }

  return async (signal) => {
    const { run } = host.probe;
    const head = (await readHead(database))?.position ?? 0;
    const after = looked && looked.run === run ? looked.upTo : Math.max(0, head - reach);
    const upTo = Math.min(head, after + 4 * eventsPerRead);
    const fresh = await database.query<Required<Mark>>(
      `SELECT source_position::float8 AS position, event_id AS "eventId" FROM trail
       WHERE trail.position > $1 AND trail.position <= $2 AND source || '' = $3 ORDER BY source_position`,
      [after, upTo, sourceOf(source)],
    );
    const marks = [...(anchor ? [anchor] : []), ...fresh];
    const absent = new Set(marks.length > 0 ? await logs.findAbsent(source, marks) : []);
    if (absent.size > 0) await handBack();
    anchor = marks
      .filter(({ eventId = '' }) => !absent.has(eventId))
      .reduce<Mark | undefined>(
        (latest, mark) => (latest && latest.position > mark.position ? latest : mark),
        undefined,
      );
    looked = { upTo, run };
    if (upTo === head) await pause(everyMs, signal);
  };
}
