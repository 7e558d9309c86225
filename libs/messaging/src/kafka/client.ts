import { createRequire } from 'node:module';
import { atSite } from '@mcptt/contracts';
import { Kafka, logLevel, type Admin, type KafkaConfig } from 'kafkajs';
import type { KafkaSettings } from '../transport.js';

/** Retries are few, because the callers start afresh after any failure. */
export const retry = { retries: 2, initialRetryTime: 50, maxRetryTime: 300 };

export function clientConfig({ brokers, tls, sasl, site }: KafkaSettings, service: string): KafkaConfig {
  return {
    brokers,
    ssl: tls,
    sasl: sasl as KafkaConfig['sasl'],
    clientId: atSite(site, `mcptt-${service}`),
    connectionTimeout: 2_000,
    requestTimeout: 15_000,
    retry,
    // Failures reach the log once, through the worker that meets them.
    logLevel: logLevel.NOTHING,
  };
}

export async function asAdmin<T>(config: KafkaConfig, work: (admin: Admin) => Promise<T>): Promise<T> {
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
