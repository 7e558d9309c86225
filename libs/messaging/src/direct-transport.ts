import { markAfter, type Gap, type Publisher } from '@mcptt/contracts';
import {
  eventsPerRead,
  hasMark,
  pause,
  pollMs,
  readMark,
  schemaOf,
  type LogWatch,
  type Work,
} from '@mcptt/event-store';
import { readServerRun, serverRun } from './server-run.js';
import type { Endpoint, Subscription, Transport } from './transport.js';

/** The embedded transport: consumers read the committed logs themselves. */
export class DirectTransport implements Transport {
  private readonly positions = new Map<string, number>();

  constructor(private readonly watch: LogWatch) {}

  publish(): void {
    // The commit was the publication.
  }

  subscribe(endpoint: Endpoint, subscription: Subscription): void {
    for (const source of subscription.from) {
      endpoint.workers.start(`consumer of ${source}`, this.consume(endpoint, source, subscription));
    }
  }

  unpublished(): Promise<number> {
    return Promise.resolve(0);
  }

  lag({ database }: Endpoint, _subscription: Subscription, source: Publisher): Promise<number> {
    const position = this.positions.get(`${database.service} ${source}`) ?? 0;
    return Promise.resolve(Math.max(0, this.watch.head(source) - position));
  }

  gaps(): Promise<Gap[]> {
    return Promise.resolve([]);
  }

  private consume({ database }: Endpoint, source: Publisher, subscription: Subscription): Work {
    return async (signal, healthy) => {
      const run = await readServerRun(database);
      const [checkpoint] = await database.query<{ position: string }>(
        'SELECT position FROM checkpoints WHERE name = $1',
        [source],
      );
      let mark = await readMark(database, source, Number(checkpoint?.position ?? 0));
      let saved = { mark, at: performance.now() };

      // Consumers skip what they have seen, so the checkpoint only saves work and can trail behind.
      const save = async (): Promise<boolean> => {
        const stands = `${serverRun} = $3 AND ${hasMark('$1', '$2', `${schemaOf(source)}.events`)}`;
        const proof = [mark.position, mark.eventId, run];
        const rows = await (mark === saved.mark
          ? database.query(`SELECT WHERE ${stands}`, proof, `checkpoint of ${source} stands`)
          : database.query(
              `INSERT INTO checkpoints (name, position) SELECT $4, $1::bigint WHERE ${stands}
               ON CONFLICT (name) DO UPDATE SET position = $1 RETURNING 1`,
              [...proof, source],
              `save checkpoint of ${source}`,
            ));
        saved = { mark, at: performance.now() };
        healthy();
        return rows.length > 0;
      };

      while (!signal.aborted) {
        const events = await this.watch.read(database, source, mark);
        if (events.length > 0) await subscription.receive(source, events);
        mark = markAfter(mark, events);
        this.positions.set(`${database.service} ${source}`, mark.position);
        // After a failover it starts again, from the checkpoint that the new server has.
        if (performance.now() - saved.at >= pollMs && !(await save())) return;
        await this.watch.beyond(source, mark.position, signal);
        if (subscription.lingerMs && events.length < eventsPerRead)
          await pause(subscription.lingerMs, signal);
      }
      await save();
    };
  }
}
