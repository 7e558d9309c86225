import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '@mcptt/client';
import { publishers, topicOf } from '@mcptt/contracts';
import { kafkaClient, loseRecords } from '@mcptt/testing';
import { Partitioners } from 'kafkajs';
import { copiesOf, whilePaused, type Suit } from './fault.js';

export const garbage = 'this is not an event';

export const brokerFaults: Suit = {
  'restart the broker': ({ system: { kafka } }) => ({
    targets: [kafka],
    strike: () => kafka.stop().then(() => kafka.start()),
  }),

  'publish garbage': ({ system: { kafka } }, random) => ({
    targets: [kafka],
    strike: () =>
      eventually(async () => {
        const producer = kafkaClient(kafka.address).producer({
          createPartitioner: Partitioners.DefaultPartitioner,
        });
        const messages = [{ key: 'sip:group-2@mcptt.local', value: `${garbage} ${random.between(0, 1e9)}` }];
        await producer.connect();
        await producer
          .send({ topic: topicOf(random.pick(publishers)), messages })
          .finally(() => producer.disconnect());
      }, 60_000),
  }),

  // A consumer falls behind, and the broker deletes all that it holds.
  'lose Kafka records': (stage, random) => {
    const { kafka } = stage.system;
    const behind = copiesOf(stage, random.pick(['audit', 'bearer-policy'] as const));
    return {
      targets: [kafka, ...behind],
      strike: (notes) =>
        whilePaused(behind, async () => {
          await sleep(random.between(1_000, 2_000));
          const counts = await Promise.all(
            publishers.map((publisher) => eventually(() => loseRecords(kafka, topicOf(publisher)), 60_000)),
          );
          notes.lostRecords = counts.reduce((sum, count) => sum + count);
        }),
    };
  },
};
