import { atSite, topicOf, type Publisher } from '@mcptt/contracts';
import type { LogWatch } from '@mcptt/event-store';
import type { Endpoint, KafkaSettings, Subscription, Transport } from '../transport.js';
import { clientConfig, groupLag, quietenIdleConnections } from './client.js';
import { readCompressedBatches } from './compression.js';
import { consume } from './consume.js';
import { revealRefusedGroups } from './refusals.js';
import { relay, unrelayed } from './relay.js';
import { checkTopic } from './topics.js';

quietenIdleConnections();
revealRefusedGroups();
readCompressedBatches();

/** The distributed transport. It connects in the background: no service waits for the broker to start. */
export class KafkaTransport implements Transport {
  constructor(
    private readonly settings: KafkaSettings,
    private readonly watch: LogWatch,
  ) {}

  publish({ database, workers, logger, warnings }: Endpoint, publisher: Publisher): void {
    const config = clientConfig(this.settings, publisher);
    const outlet = { topic: this.topicOf(publisher), logger, warnings };
    workers.start('Kafka relay', relay(config, database, this.watch, publisher, outlet));
    workers.start('Kafka topic check', checkTopic(config, outlet));
  }

  subscribe(endpoint: Endpoint, subscription: Subscription): void {
    const config = clientConfig(this.settings, endpoint.database.service);
    const sources = new Map(subscription.from.map((source) => [this.topicOf(source), source]));
    endpoint.workers.start(
      `Kafka consumer${subscription.name ? ` of the ${subscription.name}` : ''}`,
      consume(config, { group: this.groupOf(endpoint, subscription), sources }, subscription),
    );
  }

  unpublished({ database }: Endpoint): Promise<number> {
    return unrelayed(database);
  }

  lag(endpoint: Endpoint, subscription: Subscription, source: Publisher): Promise<number> {
    const config = clientConfig(this.settings, endpoint.database.service);
    return groupLag(config, this.groupOf(endpoint, subscription), this.topicOf(source));
  }

  private topicOf(publisher: Publisher): string {
    return atSite(this.settings.site, topicOf(publisher));
  }

  private groupOf({ database }: Endpoint, { name }: Subscription): string {
    return atSite(this.settings.site, `mcptt.${database.service}${name ? `.${name}` : ''}`);
  }
}
