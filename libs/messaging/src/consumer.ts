import {
  CloudEvent,
  sourceOf,
  storable,
  type Catalogue,
  type FactOf,
  type Publisher,
  type Stored,
} from '@mcptt/contracts';
import { describeError, isPermanent, type Sql } from '@mcptt/event-store';
import { z } from 'zod';
import type { Endpoint, Message, Subscription } from './transport.js';

export type EventOf<C extends Catalogue> = FactOf<C> & Stored;

export interface Consumer<C extends Catalogue> extends Omit<Subscription, 'receive'> {
  /** The types whose data this consumer relies on. One that does not fit its schema is parked. */
  catalogue: C;
  /** Picks the events to handle. Left out: those in the catalogue. */
  wants?(event: CloudEvent): boolean;
  /** Must skip events it has handled before, in the same transaction as their effect. */
  handle(events: EventOf<C>[]): Promise<unknown>;
}

/** Turns a consumer into a subscription that no message can block: what cannot be handled is parked. */
export function parkingSubscription<C extends Catalogue>(
  endpoint: Endpoint,
  consumer: Consumer<C>,
): Subscription {
  const { catalogue } = consumer;

  function decode(source: Publisher, message: Message): EventOf<C>[] {
    const event = Buffer.isBuffer(message) ? CloudEvent.parse(JSON.parse(message.toString())) : message;
    if (event.source !== sourceOf(source)) throw new TypeError(`its source is not ${sourceOf(source)}`);
    const schema = Object.hasOwn(catalogue, event.type) ? catalogue[event.type] : undefined;
    if (!(consumer.wants?.(event) ?? schema)) return [];
    // Events read straight from a log were typed when written. What crossed a broker is checked.
    if (Buffer.isBuffer(message)) schema?.parse(event.data);
    return [event as EventOf<C>];
  }

  async function handle(source: Publisher, events: EventOf<C>[]): Promise<void> {
    try {
      if (events.length > 0) await consumer.handle(events);
    } catch (error) {
      if (!isPermanent(error)) throw error;
      if (events.length > 1) for (const event of events) await handle(source, [event]);
      else for (const event of events) await park(endpoint, source, event, error);
    }
  }

  return {
    from: consumer.from,
    lingerMs: consumer.lingerMs,
    async receive(source, messages) {
      const events: EventOf<C>[] = [];
      for (const message of messages) {
        try {
          events.push(...decode(source, message));
        } catch (error) {
          await park(endpoint, source, message, error);
        }
      }
      await handle(source, events);
    },
  };
}

async function park(
  { database, logger }: Endpoint,
  source: Publisher,
  message: Message,
  error: unknown,
): Promise<void> {
  const bytes = Buffer.isBuffer(message) ? message : Buffer.from(JSON.stringify(message));
  const root = error instanceof Error && error.cause ? error.cause : error;
  const cause = storable(
    (root instanceof z.ZodError ? z.prettifyError(root) : describeError(root)).slice(0, 1_000),
  );
  await database.query(
    'INSERT INTO parked (digest, source, message, error) VALUES (sha256($2), $1, $2, $3) ON CONFLICT DO NOTHING',
    [source, bytes, cause],
  );
  logger.error({ source, cause }, 'a message could not be handled and was parked');
}

export async function countParked(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ count: number }>('SELECT count(*)::int AS count FROM parked');
  return row?.count ?? 0;
}
