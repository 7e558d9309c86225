// Prints who starts and who ends each state, from Kafka: KAFKA_BROKERS=host:port [MCPTT_SITE=name] node consumer.js
import { Kafka, logLevel } from 'kafkajs';

const kafka = new Kafka({ brokers: process.env.KAFKA_BROKERS.split(','), logLevel: logLevel.ERROR });
const site = process.env.MCPTT_SITE ? `${process.env.MCPTT_SITE}.` : '';
const consumer = kafka.consumer({ groupId: `${site}example-episodes` });
await consumer.connect();
await consumer.subscribe({ topic: `${site}mcptt.call-control.events`, fromBeginning: true });
process.once('SIGINT', () => consumer.disconnect());

// An event may come twice. A real consumer stores its id in the same transaction as its effect.
const seen = new Set();

await consumer.run({
  async eachMessage({ message }) {
    let event;
    try {
      event = JSON.parse(message.value);
    } catch {
      return console.error(`Skipped offset ${message.offset}, which is not JSON.`);
    }
    if (!event?.data?.episodeId || !/\.(started|ended)\.v1$/.test(event.type)) return;
    if (seen.has(event.id)) return;
    seen.add(event.id);
    console.log(event.time, event.type, event.subject, 'by', event.actor ?? 'a timer');
  },
});
