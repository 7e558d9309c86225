import { markAfter, urgentFirst, type CloudEvent, type Publisher } from '@mcptt/contracts';
import { pause, pollMs, readMark, type LogWatch, type Sql, type Work } from '@mcptt/event-store';
import { ClientKafka } from '@nestjs/microservices';
import { Partitioners, type KafkaConfig, type Message, type Producer } from 'kafkajs';
import { Lease } from '../lease.js';
import { send, type Outlet } from './send.js';
import { ensureTopics } from './topics.js';

const claimEveryMs = 250;
const bytesPerSend = 512 * 1024;

/**
 * Publishes a log to its topic, one batch at a time, from the last position the broker is known to hold.
 * After a failure it starts again from there with a new producer, so an event may be sent twice but never
 * before its subject's last. A lease keeps other copies from sending the same; safety does not rest on it.
 */
export function relay(
  config: KafkaConfig,
  sql: Sql,
  watch: LogWatch,
  publisher: Publisher,
  outlet: Outlet,
): Work {
  const lease = new Lease(sql, 'relay');

  async function lead(producer: Producer, signal: AbortSignal, healthy: () => void): Promise<void> {
    const position = await lease.hold();
    let leasedAt = performance.now();
    if (position === null) return pause(claimEveryMs, signal);
    let mark = await readMark(sql, publisher, position);
    try {
      while (!signal.aborted) {
        const events = await watch.read(sql, publisher, mark);
        for (const messages of urgentFirst(events).flatMap((part) => [...inChunks(part)]))
          await send(producer, outlet, messages);
        mark = markAfter(mark, events);
        healthy();
        if (performance.now() - leasedAt >= pollMs) {
          if ((await lease.hold(mark)) === null) return;
          leasedAt = performance.now();
        }
        await watch.beyond(publisher, mark.position, signal);
      }
    } finally {
      await lease.give(mark);
    }
  }

  return async (signal, healthy) => {
    await ensureTopics(config, [outlet.topic]);
    const client = new ClientKafka({
      client: config,
      postfixId: '',
      producerOnlyMode: true,
      producer: { allowAutoTopicCreation: false, createPartitioner: Partitioners.DefaultPartitioner },
    });
    try {
      const producer = await client.connect();
      while (!signal.aborted) {
        await lead(producer, signal, healthy);
        healthy();
      }
    } finally {
      await client.close();
    }
  };
}

/** The relay saves its position once a second, so this includes up to a second of events that have left. */
export async function unrelayed(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ count: string }>(
    `SELECT position - coalesce((SELECT position FROM checkpoints WHERE name = 'relay'), 0) AS count FROM log_head`,
  );
  return Number(row?.count);
}

/** CloudEvents' structured mode, keyed by subject so that a group's events share a partition. */
function* inChunks(events: CloudEvent[]): Generator<Message[]> {
  let messages: Message[] = [];
  let bytes = 0;
  for (const event of events) {
    const value = Buffer.from(JSON.stringify(event));
    if (messages.length > 0 && bytes + value.length > bytesPerSend) {
      yield messages;
      [messages, bytes] = [[], 0];
    }
    messages.push({ key: event.subject, value, headers: { 'content-type': 'application/cloudevents+json' } });
    bytes += value.length;
  }
  if (messages.length > 0) yield messages;
}
