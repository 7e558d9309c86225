/** Where Docker answers, no other test of this suite runs the broker as a machine without it does. */
import { eventually } from '@mcptt/client';
import { javaObstacle, startKafkaWithJava } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import { brigade, expectEpisode } from '../brigade.js';
import { scratch, up } from '../local.js';

const obstacle = javaObstacle();
if (obstacle && process.env.CI === 'true')
  throw new Error(`The Java broker must run in CI, but ${obstacle}.`);
if (obstacle) console.warn(`\n*** THE JAVA BROKER IS NOT TRIED: ${obstacle}. ***\n`);

it.skipIf(obstacle)('carries an emergency to the trail over a broker that Java runs', async () => {
  const kafka = await startKafkaWithJava();
  onTestFinished(() => kafka.close());
  const { admin, command } = await up(scratch(), ['--no-sample'], { KAFKA_BROKERS: kafka.address });
  expect(command.stdout).toContain(`Kafka at ${kafka.address}`);

  const { groupId, driver } = await eventually(() => brigade({ admin }), 60_000);
  const { call } = await driver.api.groupCall({ groupId, type: 'emergency' });
  await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id });
});
