import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '@mcptt/client';
import { freePort, kafkaClient, startKafka, workspaceRoot } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import { brigade, expectEpisode } from '../brigade.js';
import { certificate, scratch, up } from '../local.js';

it('moves an embedded site to Kafka over TLS and SASL with its history, doubling nothing', async () => {
  const folder = scratch();
  const before = await up(folder, ['--no-sample']);
  const { groupId, driver } = await brigade({ admin: before.admin });
  const { flowId, call } = await driver.api.groupCall({ groupId, type: 'imminent-peril' });
  await before.command.stop();

  const files = certificate(scratch());
  const [cert, key] = [files.cert, files.key].map((file) => readFileSync(file, 'utf8'));
  const secure = { port: await freePort(), cert, key, username: 'mcptt', password: 'made-for-this-test' };
  const kafka = await startKafka(secure);
  onTestFinished(() => kafka.close());
  const settings = {
    KAFKA_BROKERS: `127.0.0.1:${secure.port}`,
    KAFKA_TLS_CA_FILE: files.cert,
    KAFKA_SASL_MECHANISM: 'PLAIN',
    KAFKA_SASL_USERNAME: secure.username,
  };

  const refused = await up(folder, [], { ...settings, KAFKA_SASL_PASSWORD: 'hunter2' });
  await eventually(async () =>
    expect((await refused.admin.status()).services.gateway.failing['Kafka relay']).toMatch(
      /authentication failed/i,
    ),
  );
  await refused.command.stop();
  expect(refused.command.stderr).not.toContain('hunter2');

  const { admin, command } = await up(folder, [], { ...settings, KAFKA_SASL_PASSWORD: secure.password });
  await admin.as(driver.api.token).cancel(groupId, 'imminent-peril');
  await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id, endedBy: driver.id });
  await eventually(async () =>
    expect((await admin.bearers({ callId: call.id })).items[0].level).toBe('normal'),
  );
  const verdicts = (await admin.flow(flowId)).events.filter(
    (event) => event.type === 'mcptt.bearers.adjusted.v1',
  );
  expect(verdicts).toHaveLength(1);

  // The example consumer finds the start, which was before the move, and the end.
  const consumer = spawn(process.execPath, [join(workspaceRoot, 'docs/examples/consumer.js')], {
    env: { KAFKA_BROKERS: kafka.address },
  });
  onTestFinished(() => void consumer.kill('SIGKILL'));
  let printed = '';
  consumer.stdout.on('data', (text) => (printed += text));
  await eventually(() =>
    expect(
      printed
        .trim()
        .split('\n')
        .map((line) => line.replace(/^\S+ /, '')),
    ).toEqual(
      ['started', 'ended'].map((change) => `mcptt.imminent-peril.${change}.v1 ${groupId} by ${driver.id}`),
    ),
  );

  const broker = kafkaClient(kafka.address).admin();
  await broker.connect();
  const partitions = await broker.fetchTopicOffsets('mcptt.group-management.events');
  expect(
    partitions.reduce((sum, { high }) => sum + Number(high), 0),
    'four users and a group',
  ).toBeGreaterThanOrEqual(5);
  await broker.disconnect();

  const metrics = await (
    await fetch(`${admin.url}/metrics`, { headers: { authorization: `Bearer ${admin.token}` } })
  ).text();
  expect(metrics).toMatch(/mcptt_consumer_lag_events{service="audit",source="call-control"} \d+/);
  expect(await command.stop()).toBe(0);
});
