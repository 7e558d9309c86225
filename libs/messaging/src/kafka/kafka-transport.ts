import { topicOf, type Publisher } from '@mcptt/contracts';
import type { LogWatch } from '@mcptt/event-store';
import type { Endpoint, KafkaSettings, Subscription, Transport } from '../transport.js';
import { clientConfig, groupLag, quietenIdleConnections } from './client.js';
import { consume } from './consume.js';
import { relay, unrelayed } from './relay.js';

quietenIdleConnections();

function groupOf({ database }: Endpoint, { name }: Subscription): string {
  return `mcptt.${database.service}${name ? `.${name}` : ''}`;
}

/** The distributed transport. It connects in the background: no service waits for the broker to start. */
export class KafkaTransport implements Transport {
  constructor(
    private readonly settings: KafkaSettings,
    private readonly watch: LogWatch,
  ) {}

  publish({ database, workers }: Endpoint, publisher: Publisher): void {
    workers.start(
      'Kafka relay',
      relay(clientConfig(this.settings, publisher), database, this.watch, publisher),
    );
  }

  subscribe(endpoint: Endpoint, subscription: Subscription): void {
    const config = clientConfig(this.settings, endpoint.database.service);
    endpoint.workers.start(
      `Kafka consumer${subscription.name ? ` of the ${subscription.name}` : ''}`,
      consume(config, groupOf(endpoint, subscription), subscription),
    );
  }

  unpublished({ database }: Endpoint): Promise<number> {
    return unrelayed(database);
  }

  lag(endpoint: Endpoint, subscription: Subscription, source: Publisher): Promise<number> {
    const config = clientConfig(this.settings, endpoint.database.service);
    return groupLag(config, groupOf(endpoint, subscription), topicOf(source));
  }
}
