import { expect, it } from 'vitest';
import { faultsOf } from './topic-faults.js';

const sound = {
  'max.message.bytes': '16777216',
  'retention.ms': '-1',
  'retention.bytes': '-1',
  'cleanup.policy': 'delete',
  'min.insync.replicas': '1',
};

it.each([
  [{}, 1, 1, []],
  [{}, 2, 2, []],
  [{ 'min.insync.replicas': '2' }, 3, 5, []],
  [{ 'retention.ms': String(30 * 86_400_000), 'retention.bytes': String(2 ** 30) }, 1, 1, []],
  [{ 'max.message.bytes': '1048588' }, 1, 1, ['--add-config max.message.bytes=16777216']],
  [{ 'retention.ms': '604800000' }, 1, 1, ['--add-config retention.ms=-1']],
  [{ 'retention.bytes': '0' }, 1, 1, ['--add-config retention.bytes=-1']],
  [{ 'cleanup.policy': 'compact,delete' }, 1, 1, ['--add-config cleanup.policy=delete']],
  [{}, 1, 3, ['one replica among 3 brokers']],
  [{}, 3, 3, ['--add-config min.insync.replicas=2']],
  [{ 'min.insync.replicas': '3' }, 3, 3, ['publishing stops with any one']],
  [{ 'min.insync.replicas': '2' }, 1, 1, ['--add-config min.insync.replicas=1']],
])('judges a topic with %j and %i replicas on %i brokers', (settings, replicas, brokers, words) => {
  const faults = faultsOf({ topic: 'events', settings: { ...sound, ...settings }, replicas, brokers });
  expect([...faults.values()]).toEqual(words.map((each) => expect.stringContaining(each)));
});
