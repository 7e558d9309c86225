import { positionOf, type Publisher } from '@mcptt/contracts';
import { eventsPerRead, pause, pollMs, type LogWatch, type Work } from '@mcptt/event-store';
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

  private consume({ database }: Endpoint, source: Publisher, subscription: Subscription): Work {
    return async (signal, healthy) => {
      const [checkpoint] = await database.query<{ position: string }>(
        'SELECT position FROM checkpoints WHERE name = $1',
        [source],
      );
      let position = Number(checkpoint?.position ?? 0);
      let saved = { position, at: performance.now() };

      // Consumers skip what they have seen, so the checkpoint only saves work and can trail behind.
      const save = async (): Promise<void> => {
        if (position === saved.position) return;
        await database.query(
          'INSERT INTO checkpoints (name, position) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET position = $2',
          [source, position],
        );
        saved = { position, at: performance.now() };
      };

      while (!signal.aborted) {
        const events = await this.watch.read(database, source, position);
        const last = events.at(-1);
        if (last) {
          await subscription.receive(source, events);
          position = positionOf(last);
        }
        this.positions.set(`${database.service} ${source}`, position);
        healthy();
        if (performance.now() - saved.at >= pollMs) await save();
        await this.watch.beyond(source, position, signal);
        if (subscription.lingerMs && events.length < eventsPerRead)
          await pause(subscription.lingerMs, signal);
      }
      await save();
    };
  }
}
