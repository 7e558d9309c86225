import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, eventually } from '@mcptt/client';
import { Command, kafkaClient, startKafka, temporaryFolder } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import { brigade, expectEpisode } from '../brigade.js';

it('moves an embedded site to Kafka with its history, doubling nothing', async () => {
  const folder = temporaryFolder();
  onTestFinished(() => folder.remove());
  async function up(settings) {
    const command = new Command(['up', '--no-sample', '--port', '0', '--data-dir', folder.path], settings);
    onTestFinished(() => command.stop());
    const url = await command.printed(/ready at (\S+)/);
    return { command, admin: new Client(url, readFileSync(join(folder.path, 'admin.token'), 'utf8')) };
  }

  const before = await up({});
  const { groupId, driver } = await brigade({ admin: before.admin });
  const { flowId, call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  await before.command.stop();

  const kafka = await startKafka();
  onTestFinished(() => kafka.close());
  const { admin, command } = await up({ KAFKA_BROKERS: kafka.address });
  await new Client(admin.url, driver.api.token).cancel(groupId, 'imminent-peril');

  await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id, endedBy: driver.id });
  await eventually(async () =>
    expect((await admin.bearers({ callId: call.id })).items[0].level).toBe('normal'),
  );
  const verdicts = (await admin.flow(flowId)).events.filter(
    (event) => event.type === 'mcptt.bearers.adjusted.v1',
  );
  expect(verdicts).toHaveLength(1);

  const broker = kafkaClient(kafka.address).admin();
  await broker.connect();
  await eventually(async () => {
    const partitions = await broker.fetchTopicOffsets('mcptt.group-management.events');
    expect(
      partitions.reduce((sum, { high }) => sum + Number(high), 0),
      'four users and a group',
    ).toBeGreaterThanOrEqual(5);
  });
  await broker.disconnect();
  expect(await command.stop()).toBe(0);
});
