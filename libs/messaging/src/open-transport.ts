import type { LogWatch } from '@mcptt/event-store';
import { DirectTransport } from './direct-transport.js';
import type { Transport } from './transport.js';

/** Kafka if there are brokers. Its client is loaded only then. */
export async function openTransport(brokers: string[] | undefined, watch: LogWatch): Promise<Transport> {
  if (!brokers) return new DirectTransport(watch);
  const { KafkaTransport } = await import('./kafka/kafka-transport.js');
  return new KafkaTransport(brokers, watch);
}
