import { setTimeout as sleep } from 'node:timers/promises';
import type { Publisher } from '@mcptt/contracts';
import { Wakeup, type Work } from '@mcptt/event-store';
import { ServerKafka } from '@nestjs/microservices';
import { Partitioners, type Consumer, type EachBatchPayload, type KafkaConfig } from 'kafkajs';
import type { Subscription } from '../transport.js';
import { retry } from './client.js';
import { needing } from './refusals.js';
import { ensureTopics } from './topics.js';

const messagesPerDelivery = 200;
const heartbeatMs = 1_000;

/** A subscription's names in Kafka. */
export interface Names {
  group: string;
  /** By topic. */
  sources: Map<string, Publisher>;
}

/** Nest's Kafka server, changed to deliver batches, so that one commit serves many events, and to report crashes. */
class BatchServer extends ServerKafka {
  private fetchedAt = 0;

  constructor(
    client: KafkaConfig,
    private readonly names: Names,
    private readonly subscription: Subscription,
    private readonly report: { healthy(): void; crashed(error: Error): void },
  ) {
    super({
      client,
      postfixId: '',
      producer: { createPartitioner: Partitioners.DefaultPartitioner },
      consumer: {
        groupId: names.group,
        allowAutoTopicCreation: false,
        // A killed copy keeps its partitions this long. It is the least that brokers allow.
        sessionTimeout: 6_000,
        rebalanceTimeout: 10_000,
        heartbeatInterval: heartbeatMs,
        // A fetch returns as soon as there is an event. This sets what idling costs, and how long a stop waits.
        maxWaitTimeInMs: 1_000,
        retry: { ...retry, restartOnFailure: () => Promise.resolve(false) },
      },
    });
  }

  override async bindEvents(consumer: Consumer): Promise<void> {
    consumer.on(consumer.events.CRASH, ({ payload }) => this.report.crashed(payload.error));
    consumer.on(consumer.events.HEARTBEAT, () => this.report.healthy());
    consumer.on(consumer.events.FETCH, () => (this.fetchedAt = performance.now()));
    await consumer.subscribe({ topics: [...this.names.sources.keys()], fromBeginning: true });
    await consumer.run({
      partitionsConsumedConcurrently: 6,
      eachBatchAutoResolve: false,
      eachBatch: (payload) => this.deliver(payload),
    });
  }

  private async deliver(payload: EachBatchPayload): Promise<void> {
    const { topic, messages } = payload.batch;
    const source = this.names.sources.get(topic);
    if (!source) throw new Error(`not subscribed to ${topic}`);

    // The partitions of one fetch share the wait, and the next fetch brings what has gathered meanwhile.
    const lingerMs = this.fetchedAt + (this.subscription.lingerMs ?? 0) - performance.now();
    if (lingerMs > 0) await sleep(lingerMs);

    for (let start = 0; start < messages.length && payload.isRunning(); start += messagesPerDelivery) {
      const delivery = messages.slice(start, start + messagesPerDelivery);
      await this.subscription.receive(
        source,
        delivery.map((message) => message.value ?? Buffer.alloc(0)),
      );
      for (const message of delivery) payload.resolveOffset(message.offset);
      await payload.heartbeat();
    }
  }
}

/** Runs one consumer until it crashes. kafkajs would leave some crashed consumers down, so its own restart is off. */
export function consume(config: KafkaConfig, names: Names, subscription: Subscription): Work {
  const topics = [...names.sources.keys()];
  const run: Work = async (signal, healthy) => {
    await ensureTopics(config, topics);
    const crashes: Error[] = [];
    const changed = new Wakeup();
    const crashed = (error: Error): void => {
      crashes.push(error);
      changed.wake();
    };
    const server = new BatchServer(config, names, subscription, { healthy, crashed });
    try {
      await server.listen((error) => {
        if (error) crashed(error instanceof Error ? error : new Error('the consumer did not start'));
      });
      while (!signal.aborted && crashes.length === 0) {
        const before = Date.now() - performance.now();
        await changed.until(() => crashes.length > 0, heartbeatMs, signal);
        // kafkajs times its heartbeats by the wall clock, and would send none until that had caught up.
        if (Date.now() - performance.now() < before - heartbeatMs) throw new Error('the clock was set back');
      }
      if (crashes[0]) throw crashes[0];
    } finally {
      await server.close();
    }
  };
  return (signal, healthy) =>
    needing({ right: 'READ', topics, group: names.group }, () => run(signal, healthy));
}
