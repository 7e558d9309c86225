import { randomUUID } from 'node:crypto';
import { sequenceOf } from '@mcptt/contracts';
import { DistributedSystem, kafkaClient } from '@mcptt/testing';
import { Partitioners } from 'kafkajs';
import { expect, it, onTestFinished } from 'vitest';
import { expectEpisode, uniqueId } from '../brigade.js';

it('gives an episode the names of its time, though they arrive after it and out of order', async () => {
  const system = await DistributedSystem.start();
  onTestFinished(() => system.close());
  const producer = kafkaClient(system.kafka.address).producer({
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  onTestFinished(() => producer.disconnect());

  const [userId, groupId, episodeId] = [uniqueId('user'), uniqueId('group'), randomUUID()];
  const publish = (position, type, subject, data) => {
    const event = {
      specversion: '1.0',
      id: randomUUID(),
      source: '/mcptt/call-control',
      type: `mcptt.${type}.v1`,
      time: new Date().toISOString(),
      subject,
      datacontenttype: 'application/json',
      sequence: sequenceOf(1_000_000 + position),
      correlationid: episodeId,
      data,
    };
    return producer.send({
      topic: 'mcptt.call-control.events',
      messages: [{ key: episodeId, value: JSON.stringify(event) }],
    });
  };
  const name = (position, displayName) =>
    publish(position, 'directory.user-applied', userId, { userId, user: { displayName } });
  const shows = (fields) => expectEpisode(system.admin, episodeId, fields);

  await publish(4, 'alert.started', userId, { episodeId, userId, groupId, warnings: [] });
  await shows({ initiatedByName: null, groupName: null });
  await name(5, 'Later');
  await name(1, 'Earlier');
  await shows({ initiatedByName: 'Earlier' });
  await name(2, 'Then');
  await shows({ initiatedByName: 'Then' });
  await publish(3, 'directory.group-applied', groupId, { groupId, group: { displayName: 'Bridge' } });
  await shows({ initiatedByName: 'Then', groupName: 'Bridge' });
  expect((await system.admin.verify()).valid).toBe(true);
});
