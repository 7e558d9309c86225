import { atSite, topicOf, type Gap, type Publisher } from '@mcptt/contracts';
import type { LogWatch } from '@mcptt/event-store';
import type { Endpoint, KafkaSettings, Subscription, Transport } from '../transport.js';
import { clientConfig, groupLag, quietenIdleConnections } from './client.js';
import { readCompressedBatches } from './compression.js';
import { consume } from './consume.js';
import { Intake } from './intake.js';
import { revealRefusedGroups } from './refusals.js';
import { relay, unrelayed } from './relay.js';
import { checkTopic } from './topics.js';

quietenIdleConnections();
revealRefusedGroups();
readCompressedBatches();

/** The distributed transport. It connects in the background: no service waits for the broker to start. */
export class KafkaTransport implements Transport {
  private readonly intakes = new Map<Endpoint, Intake[]>();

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
      consume(
        config,
        { group: this.groupOf(endpoint, subscription), sources },
        this.check(endpoint, subscription),
      ),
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

  gaps(endpoint: Endpoint): Promise<Gap[]> {
    return Promise.all((this.intakes.get(endpoint) ?? []).map((intake) => intake.gap()));
  }

  /** The same subscription, with what comes from each source held against that source's log. */
  private check(endpoint: Endpoint, subscription: Subscription): Subscription {
    const intakes = new Map<Publisher, Intake>();
    for (const source of subscription.from) {
      const intake = new Intake(endpoint, subscription, source, () =>
        this.lag(endpoint, subscription, source),
      );
      endpoint.workers.start(`ledger of ${source}`, intake.keepLedger);
      endpoint.workers.start(`watch for gaps in ${source}`, intake.fillGaps);
      intakes.set(source, intake);
    }
    this.intakes.set(endpoint, [...(this.intakes.get(endpoint) ?? []), ...intakes.values()]);
    return { ...subscription, receive: async (source, messages) => intakes.get(source)?.receive(messages) };
  }
}
