import type { CloudEvent, Gap, Publisher } from '@mcptt/contracts';
import type { Database, Workers } from '@mcptt/event-store';
import type { Logger } from 'pino';
import type { Logs } from './logs.js';

export interface KafkaSettings {
  brokers: string[];
  /** Prefixes the names of topics, consumer groups and clients. */
  site?: string;
  /** Absent: plain text. With no `ca`, the system's authorities are trusted. */
  tls?: { ca?: string; cert?: string; key?: string };
  sasl?: { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string; password: string };
}

/** The service at one end of a transport. */
export interface Endpoint {
  database: Database;
  workers: Workers;
  logger: Logger;
  /** What an operator should mend although nothing is failing, by a name for it. `mcptt status` shows them. */
  warnings: Map<string, string>;
  logs: Logs;
  /** Counts events that were fetched from a log in place of Kafka, or were another installation's. */
  tally: (kind: 'recovered' | 'foreign', source: Publisher, count: number) => void;
}

/** An event read from a log, or bytes from a broker that have yet to prove they are one. */
export type Message = CloudEvent | Buffer;

export interface Subscription {
  from: readonly Publisher[];
  /** Sets a service's second consumer apart, so that it never waits behind the first. */
  name?: string;
  /** Time to gather a batch, for a consumer that nobody waits for. */
  lingerMs?: number;
  /** Rejecting means "not now": the same messages come again. An event that `believes` refuses is passed over. */
  receive(source: Publisher, messages: Message[], believes?: (event: CloudEvent) => boolean): Promise<void>;
  /** Called after events have come late, and so out of their subjects' order. */
  settle?: () => Promise<void>;
}

/** Carries committed events between services at least once, and in order for each subject. */
export interface Transport {
  publish(endpoint: Endpoint, publisher: Publisher): void;
  subscribe(endpoint: Endpoint, subscription: Subscription): void;
  /** How many committed events are not yet known to have left. */
  unpublished(endpoint: Endpoint): Promise<number>;
  /** How many of a source's published events the subscription has yet to handle. */
  lag(endpoint: Endpoint, subscription: Subscription, source: Publisher): Promise<number>;
  /** What it has failed to bring the service, by source. */
  gaps(endpoint: Endpoint): Promise<Gap[]>;
}
