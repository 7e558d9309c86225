import { pause, type Work } from '@mcptt/event-store';
import kafkajs, { type Admin, type KafkaConfig, type PartitionMetadata } from 'kafkajs';
import { asAdmin } from './client.js';
import { isRefusal, MissingRight, needing } from './refusals.js';
import { passedOver, type Outlet } from './send.js';
import { faultsOf, topicSettings, type TopicFacts } from './topic-faults.js';

const checkAgainMs = { unreachable: 2_000, faulty: 5_000, sound: 60_000 };

/** None, if there is no such topic. */
async function partitionsOf(admin: Admin, topic: string): Promise<PartitionMetadata[]> {
  try {
    const { topics } = await needing({ right: 'DESCRIBE', topics: [topic] }, () =>
      admin.fetchTopicMetadata({ topics: [topic] }),
    );
    return topics.flatMap(({ partitions }) => partitions);
  } catch (error) {
    if (isRefusal(error, 'UNKNOWN_TOPIC_OR_PARTITION')) return [];
    throw error;
  }
}

/** Creates those that are missing. An operator who wants other settings creates them beforehand. */
export function ensureTopics(config: KafkaConfig, topics: string[]): Promise<void> {
  const configEntries = Object.entries(topicSettings).map(([name, value]) => ({
    name,
    value: String(value),
  }));
  return asAdmin(config, async (admin) => {
    for (const topic of topics) {
      if ((await partitionsOf(admin, topic)).length > 0) continue;
      await needing({ right: 'CREATE', topics: [topic] }, () =>
        admin.createTopics({ topics: [{ topic, numPartitions: 6, configEntries }] }),
      );
    }
  });
}

async function factsOf(admin: Admin, topic: string): Promise<TopicFacts | undefined> {
  // The relay says why, if the topic cannot be seen.
  const partitions = await partitionsOf(admin, topic).catch(() => []);
  if (partitions.length === 0) return undefined;
  const { resources } = await needing({ right: 'DESCRIBE_CONFIGS', topics: [topic] }, () =>
    admin.describeConfigs({
      resources: [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: topic }],
      includeSynonyms: false,
    }),
  );
  const entries = resources.flatMap(({ configEntries }) => configEntries);
  return {
    topic,
    settings: Object.fromEntries(entries.map((entry) => [entry.configName, entry.configValue])),
    replicas: Math.min(...partitions.map(({ replicas }) => replicas.length)),
    brokers: (await admin.describeCluster()).brokers.length,
  };
}

/** Keeps a warning for each fault of a service's topic, from the start until it is mended. It stops nothing. */
export function checkTopic(config: KafkaConfig, { topic, logger, warnings }: Outlet): Work {
  const nameOf = (fault: string): string => `Kafka topic's ${fault}`;
  let shown = new Map<string, string>();
  let sizeLimit: string | undefined;

  async function findFaults(): Promise<Map<string, string> | undefined> {
    try {
      const facts = await asAdmin(config, (admin) => factsOf(admin, topic));
      if (!facts) return undefined;
      if (Number(facts.settings['max.message.bytes']) > Number(sizeLimit)) warnings.delete(passedOver);
      sizeLimit = facts.settings['max.message.bytes'];
      return faultsOf(facts);
    } catch (error) {
      if (!(error instanceof MissingRight)) return undefined;
      return new Map([['settings', `${error.message}, so its settings cannot be checked.`]]);
    }
  }

  return async (signal) => {
    const faults = await findFaults();
    if (!faults) return pause(checkAgainMs.unreachable, signal);
    for (const fault of shown.keys()) warnings.delete(nameOf(fault));
    for (const [fault, warning] of faults) {
      if (shown.get(fault) !== warning) logger.warn(warning);
      warnings.set(nameOf(fault), warning);
    }
    shown = faults;
    await pause(faults.size > 0 ? checkAgainMs.faulty : checkAgainMs.sound, signal);
  };
}
