import type { CloudEvent, Publisher } from '@mcptt/contracts';
import type { Database, Workers } from '@mcptt/event-store';
import type { Logger } from 'pino';

/** The service at one end of a transport. */
export interface Endpoint {
  database: Database;
  workers: Workers;
  logger: Logger;
}

/** An event read from a log, or bytes from a broker that have yet to prove they are one. */
export type Message = CloudEvent | Buffer;

export interface Subscription {
  from: readonly Publisher[];
  /** Time to gather a batch, for a consumer that nobody waits for. */
  lingerMs?: number;
  /** Rejecting means "not now": the same messages come again. */
  receive(source: Publisher, messages: Message[]): Promise<void>;
}

/** Carries committed events between services at least once, and in order for each subject. */
export interface Transport {
  publish(endpoint: Endpoint, publisher: Publisher): void;
  subscribe(endpoint: Endpoint, subscription: Subscription): void;
}
