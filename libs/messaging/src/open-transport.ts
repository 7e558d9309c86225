import type { LogWatch } from '@mcptt/event-store';
import { DirectTransport } from './direct-transport.js';
import type { KafkaSettings, Transport } from './transport.js';

/** Kafka if there are brokers. Its client is loaded only then. */
export async function openTransport(kafka: KafkaSettings | undefined, watch: LogWatch): Promise<Transport> {
  if (!kafka) return new DirectTransport(watch);
  const { KafkaTransport } = await import('./kafka/kafka-transport.js');
  return new KafkaTransport(kafka, watch);
}
