import {
  CloudEvent,
  inRuns,
  urgentFirst,
  sourceOf,
  type Catalogue,
  type FactOf,
  type Publisher,
  type Stored,
} from '@mcptt/contracts';
import { isPermanent } from '@mcptt/event-store';
import { originals, park } from './parked.js';
import type { Endpoint, Message, Subscription } from './transport.js';

export type EventOf<C extends Catalogue> = FactOf<C> & Stored;

export interface Consumer<C extends Catalogue> extends Omit<Subscription, 'receive'> {
  /** The types whose data this consumer relies on. One that does not fit its schema is parked. */
  catalogue: C;
  /** How much to handle in one go, in small events. A call in the same process may have to wait that long. */
  runWeight?: number;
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

  function decode(
    source: Publisher,
    message: Message,
    believes?: (event: CloudEvent) => boolean,
  ): EventOf<C>[] {
    const event = Buffer.isBuffer(message) ? CloudEvent.parse(JSON.parse(message.toString())) : message;
    if (event.source !== sourceOf(source)) throw new TypeError(`its source is not ${sourceOf(source)}`);
    if (believes?.(event) === false) return [];
    const schema = Object.hasOwn(catalogue, event.type) ? catalogue[event.type] : undefined;
    if (!(consumer.wants?.(event) ?? schema)) return [];
    // Events read straight from a log were typed when written. What crossed a broker is checked.
    if (Buffer.isBuffer(message)) {
      schema?.parse(event.data);
      originals.set(event, message);
    }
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
    name: consumer.name,
    lingerMs: consumer.lingerMs,
    settle: consumer.settle,
    async receive(source, messages, believes) {
      const events: EventOf<C>[] = [];
      for (const message of messages) {
        try {
          events.push(...decode(source, message, believes));
        } catch (error) {
          await park(endpoint, source, message, error);
        }
      }
      for (const part of urgentFirst(events)) {
        for (const run of inRuns(part, consumer.runWeight ?? 100)) await handle(source, run);
      }
    },
  };
}
