import type { Publisher } from '@mcptt/contracts';
import type { LogWatch } from '@mcptt/event-store';
import type { Endpoint, Subscription, Transport } from '../transport.js';
import { clientConfig, quietenIdleConnections } from './client.js';
import { consume } from './consume.js';
import { relay } from './relay.js';

quietenIdleConnections();

/** The distributed transport. It connects in the background: no service waits for the broker to start. */
export class KafkaTransport implements Transport {
  constructor(
    private readonly brokers: string[],
    private readonly watch: LogWatch,
  ) {}

  publish({ database, workers }: Endpoint, publisher: Publisher): void {
    workers.start(
      'Kafka relay',
      relay(clientConfig(this.brokers, publisher), database, this.watch, publisher),
    );
  }

  subscribe({ database: { service }, workers }: Endpoint, subscription: Subscription): void {
    workers.start(
      'Kafka consumer',
      consume(clientConfig(this.brokers, service), `mcptt.${service}`, subscription),
    );
  }
}
