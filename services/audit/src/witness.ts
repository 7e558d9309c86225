/**
 * Over Kafka, audit can have seen events that their log has since lost, and that no running copy of their service
 * remembers. It hands them back, so that the service records the loss and sets the others right.
 */
import { markOf, positionOf, sourceOf, unwrap } from '@mcptt/contracts';
import type { CloudEvent, Mark, Publisher } from '@mcptt/contracts';
import { pause, Recollection, type Work } from '@mcptt/event-store';
import type { Host, ServiceContext } from '@mcptt/runtime';
import { readHead } from './trail-head.js';
import { notOnRecord } from './undone.js';

const everyMs = 3_000;
const rowsPerLook = 2_000;
/** How far back in the trail it looks at a start, and in a source's events once it has found a loss. */
const reach = 10_000;

export class Witness {
  /** A failover takes the trail back too, but not this. */
  readonly seen = new Recollection<CloudEvent>();
  /** No service can call a gateway, so these wait until one reads the trail. */
  private ofGateway: CloudEvent[] = [];

  constructor(
    private readonly host: Host,
    private readonly service: ServiceContext,
  ) {}

  async lostByGateway(): Promise<CloudEvent[]> {
    return (this.ofGateway = await notOnRecord(this.service.database, this.ofGateway));
  }

  /** Holds the trail's new events of one source against its log. */
  watch(source: Publisher): Work {
    const { database, logs } = this.service;
    let looked: { upTo: number; run?: string } | undefined;
    /** The latest event that was seen in both. If the log goes back, it loses this one. */
    let anchor: Mark | undefined;

    return async (signal) => {
      const { run } = this.host.probe;
      const head = (await readHead(database))?.position ?? 0;
      const resumed = looked?.run === run ? looked : undefined;
      const after = resumed?.upTo ?? Math.max(0, head - reach);
      const upTo = Math.min(head, after + rowsPerLook);
      // Written so that it goes by the chain's index, and not through all of the source's events.
      const fresh = await database.query<Mark>(
        `SELECT source_position::float8 AS position, event_id AS "eventId" FROM trail
         WHERE trail.position > $1 AND trail.position <= $2 AND source || '' = $3`,
        [after, upTo, sourceOf(source)],
      );
      const marks = fresh.concat(anchor ?? []).sort((one, other) => one.position - other.position);
      const absent = new Set(marks.length > 0 ? await logs.findAbsent(source, marks) : []);
      if (absent.size > 0 || (looked && !resumed)) await this.handBack(source);
      anchor = marks.findLast(({ eventId = '' }) => !absent.has(eventId));
      looked = { upTo, run };
      if (upTo === head) await pause(everyMs, signal);
    };
  }

  private async handBack(source: Publisher): Promise<void> {
    const { installation } = await this.service.logs.describe(source);
    // Another installation's, which an earlier release let in, were never ours to lose. `verify` shows them.
    const ours = (await this.findLost(source)).filter((event) => event.installation === installation);
    const events = await this.withoutEdited(source, ours);
    if (source === 'gateway') this.ofGateway = events;
    else if (events[0]) {
      // With the event before them, the service can tell that it has all of the loss.
      const at = positionOf(events[0]) - 1;
      const before = this.seen.events.filter(
        (event) => event.source === sourceOf(source) && positionOf(event) === at,
      );
      unwrap(
        await this.host.peers[source].maintain({ chore: 'record-undone', events: [...before, ...events] }),
      );
    }
  }

  private async findLost(source: Publisher): Promise<CloudEvent[]> {
    const { database, logs } = this.service;
    const seen = this.seen.events.filter((event) => event.source === sourceOf(source));
    const chained = await database.query<Mark>(
      `SELECT source_position::float8 AS position, event_id AS "eventId" FROM trail
       WHERE source = $1 ORDER BY source_position DESC LIMIT ${reach}`,
      [sourceOf(source)],
    );
    const absent = new Set(await logs.findAbsent(source, [...seen.map(markOf), ...chained]));
    const rows = await database.query<{ event: string }>('SELECT event FROM trail WHERE event_id = ANY($1)', [
      [...absent],
    ]);
    const lost = [
      ...seen.filter(({ id }) => absent.has(id)),
      ...rows.map((row) => JSON.parse(row.event) as CloudEvent),
    ];
    const distinct = [...new Map(lost.map((event) => [event.id, event])).values()];
    return notOnRecord(
      database,
      distinct.sort((one, other) => positionOf(one) - positionOf(other)),
    );
  }

  /** No later history has an event in the same place and millisecond. That is an edit, which `verify` must go on showing. */
  private async withoutEdited(source: Publisher, lost: CloudEvent[]): Promise<CloudEvent[]> {
    const times = new Map<number, string>();
    for (const position of lost.map(positionOf)) {
      if (times.has(position)) continue;
      const logged = await this.service.logs.read(source, position - 1);
      if (logged.length === 0) break;
      for (const event of logged) times.set(positionOf(event), event.time);
    }
    return lost.filter((event) => times.get(positionOf(event)) !== event.time);
  }
}
