import { createRequire } from 'node:module';
import { publishers, topicOf } from '@mcptt/contracts';
import { Kafka, logLevel, type Admin, type KafkaConfig } from 'kafkajs';
import type { KafkaSettings } from '../transport.js';

/** Retries are few, because the callers start afresh after any failure. */
export const retry = { retries: 2, initialRetryTime: 50, maxRetryTime: 300 };

export function clientConfig({ brokers, tls, sasl }: KafkaSettings, service: string): KafkaConfig {
  return {
    brokers,
    ssl: tls,
    sasl: sasl as KafkaConfig['sasl'],
    clientId: `mcptt-${service}`,
    connectionTimeout: 2_000,
    requestTimeout: 15_000,
    retry,
    // Failures reach the log once, through the worker that meets them.
    logLevel: logLevel.NOTHING,
  };
}

async function asAdmin<T>(config: KafkaConfig, work: (admin: Admin) => Promise<T>): Promise<T> {
  const admin = new Kafka(config).admin();
  try {
    await admin.connect();
    return await work(admin);
  } finally {
    await admin.disconnect();
  }
}

/** The broker's own figure, which holds even if no consumer of the group is alive. */
export function groupLag(config: KafkaConfig, groupId: string, topic: string): Promise<number> {
  return asAdmin(config, async (admin) => {
    const [committed] = await admin.fetchOffsets({ groupId, topics: [topic] });
    return (await admin.fetchTopicOffsets(topic)).reduce((sum, { partition, high, low }) => {
      const offset = committed?.partitions.find((each) => each.partition === partition)?.offset ?? low;
      return sum + Number(high) - Math.max(Number(offset), Number(low));
    }, 0);
  });
}

/** Creates the topics that are missing. An operator who wants other settings creates them beforehand. */
export function ensureTopics(config: KafkaConfig): Promise<void> {
  return asAdmin(config, async (admin) => {
    const existing = await admin.listTopics();
    const missing = publishers.map(topicOf).filter((topic) => !existing.includes(topic));
    if (missing.length === 0) return;
    await admin.createTopics({
      topics: missing.map((topic) => ({
        topic,
        numPartitions: 6,
        configEntries: [
          // Room for a group of 10,000 members with the longest ids.
          { name: 'max.message.bytes', value: String(16 * 1024 * 1024) },
          // However long audit is away, it must find everything.
          { name: 'retention.ms', value: '-1' },
        ],
      })),
    });
  });
}

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
}

/** kafkajs 2.2.4 re-arms a timer every millisecond for each idle connection. This stops it. */
export function quietenIdleConnections(): void {
  const { prototype } = createRequire(import.meta.url)('kafkajs/src/network/requestQueue') as {
    prototype: RequestQueue;
  };
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function () {
    if (this.pending.length > 0) schedule.call(this);
  };
}
