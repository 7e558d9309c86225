/** What a topic must be like, and what is wrong with one that an operator made. */

export const topicSettings = {
  // Room for a group of 10,000 members with the longest ids.
  'max.message.bytes': 16 * 1024 * 1024,
  // However long a consumer is away, it finds everything.
  'retention.ms': -1,
  'retention.bytes': -1,
  'cleanup.policy': 'delete',
};

/** Limits this wide are somebody's decision, and outlast any outage. */
const ampleRetention = { days: 30, bytes: 1024 ** 3 };
const dayMs = 24 * 3_600_000;

export interface TopicFacts {
  topic: string;
  settings: Partial<Record<string, string>>;
  /** Of the partition that has fewest. */
  replicas: number;
  brokers: number;
}

export function mending(topic: string, setting: string, value: string | number): string {
  return `Mend it with: kafka-configs.sh --bootstrap-server <broker> --alter --topic ${topic} --add-config ${setting}=${value}`;
}

/** By the setting at fault: its effect, and how to mend it. */
export function faultsOf({ topic, settings, replicas, brokers }: TopicFacts): Map<string, string> {
  const faults = new Map<string, string>();
  const fault = (setting: string, effect: string, better: string | number): void => {
    const found = `${topic} has ${setting}=${settings[setting] ?? ''}`;
    faults.set(setting, `${found}, so ${effect}. ${mending(topic, setting, better)}`);
  };
  const unlikeOurs = (setting: keyof typeof topicSettings, effect: string): void =>
    fault(setting, effect, topicSettings[setting]);
  const isBelow = (setting: string, least: number): boolean =>
    Number(settings[setting]) >= 0 && Number(settings[setting]) < least;

  if (isBelow('max.message.bytes', topicSettings['max.message.bytes']))
    unlikeOurs('max.message.bytes', 'the events of a large group do not fit');
  if (settings['cleanup.policy']?.includes('compact'))
    unlikeOurs('cleanup.policy', "all but a group's or a user's last event are deleted");
  if (isBelow('retention.ms', ampleRetention.days * dayMs))
    unlikeOurs('retention.ms', `events are deleted within ${ampleRetention.days} days, read or not`);
  if (isBelow('retention.bytes', ampleRetention.bytes))
    unlikeOurs('retention.bytes', 'events are deleted as others come, read or not');

  const inSync = Number(settings['min.insync.replicas']);
  if (replicas === 1 && brokers > 1)
    faults.set(
      'replication',
      `${topic} has one replica among ${brokers} brokers, so its events stop or are lost with that broker. ` +
        'Add replicas with kafka-reassign-partitions.sh.',
    );
  const best = Math.max(1, replicas - 1);
  if (inSync > replicas) fault('min.insync.replicas', `writes need more than its ${replicas} replicas`, best);
  else if (inSync > best) fault('min.insync.replicas', 'publishing stops with any one of its brokers', best);
  else if (inSync === 1 && replicas > 2)
    fault('min.insync.replicas', 'an event may be on one broker alone, and be lost with it', 2);
  return faults;
}
