import type { CloudEvent } from '@mcptt/contracts';
import type { Message, Producer } from 'kafkajs';
import type { Endpoint } from '../transport.js';
import { isRefusal, needing } from './refusals.js';
import { mending, topicSettings } from './topic-faults.js';

/** A service's own topic, and where to say what is wrong with it. */
export interface Outlet extends Pick<Endpoint, 'logger' | 'warnings'> {
  topic: string;
}

export const passedOver = 'event too large for Kafka';

/**
 * Sends messages in order. One that the topic will never take is passed over, because every later event would wait
 * behind it. Our consumers then see a gap, and fill it from the log.
 */
export async function send(producer: Producer, outlet: Outlet, messages: Message[]): Promise<void> {
  const { topic, logger, warnings } = outlet;
  try {
    await needing({ right: 'WRITE', topics: [topic] }, () => producer.send({ topic, acks: -1, messages }));
  } catch (error) {
    if (!isRefusal(error, 'MESSAGE_TOO_LARGE') && !isRefusal(error, 'RECORD_LIST_TOO_LARGE')) throw error;
    if (messages.length > 1) {
      const half = Math.ceil(messages.length / 2);
      await send(producer, outlet, messages.slice(0, half));
      return send(producer, outlet, messages.slice(half));
    }
    const value = messages[0]?.value ?? '';
    const { id, type, sequence } = JSON.parse(value.toString()) as CloudEvent;
    const room = Math.max(topicSettings['max.message.bytes'], 2 * value.length);
    const warning =
      `Event ${Number(sequence)} (${type}, ${value.length} bytes) is too large for ${topic}, and was passed over. ` +
      `Our services fetch it from the log; other consumers miss it. ${mending(topic, 'max.message.bytes', room)}`;
    logger.error({ eventId: id }, warning);
    warnings.set(passedOver, warning);
  }
}
