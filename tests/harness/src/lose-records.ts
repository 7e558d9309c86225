import { kafkaClient, type TestKafka } from './kafka.js';

/**
 * Deletes all that a topic holds, as retention would, and says how many records its slowest consumer had not finished.
 * Stop that consumer first. One that is only paused may still get the first records, by a fetch that it had sent.
 */
export async function loseRecords({ address }: TestKafka, topic: string): Promise<number> {
  const admin = kafkaClient(address).admin();
  await admin.connect();
  try {
    const partitions = await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions });

    let mostUnread = 0;
    for (const { groupId } of (await admin.listGroups()).groups) {
      const [committed] = await admin.fetchOffsets({ groupId, topics: [topic] });
      const offsets = new Map(committed?.partitions.map((each) => [each.partition, Number(each.offset)]));
      if ([...offsets.values()].every((offset) => offset < 0)) continue;
      const unread = partitions.map(({ partition, low, high }) =>
        Math.max(0, Number(high) - Math.max(Number(low), offsets.get(partition) ?? 0)),
      );
      mostUnread = Math.max(
        mostUnread,
        unread.reduce((sum, count) => sum + count, 0),
      );
    }
    return mostUnread;
  } finally {
    await admin.disconnect();
  }
}
