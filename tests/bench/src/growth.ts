/** How many bytes each thing that people do leaves in PostgreSQL and in Kafka. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@mcptt/client';
import { publishers } from '@mcptt/contracts';
import { runSql, type Mode, type System } from '@mcptt/testing';
import { forEach, startBenched, untilAudited } from './crews.js';
import { printRow } from './report.js';

/** A record's header and framing, and those of a batch that holds it alone. */
const kafkaFraming = 115;

interface Usage {
  events: number;
  postgres: number;
  kafka: number;
}

/** Tables with their indexes, but for snapshots and receipts, which do not pile up. */
async function usage(system: System): Promise<Usage> {
  for (let before = -1, now; (now = await untilAudited(system)) !== before; before = now) await sleep(2_000);
  const logs = publishers.map((name) => `SELECT event FROM ${name.replace('-', '_')}.events`);
  const [row] = await runSql<Usage>(
    await system.databaseUrl(),
    `SELECT count(*)::float8 AS events,
       sum(octet_length(event::text) + octet_length(event->>'subject') + ${kafkaFraming})::float8 AS kafka,
       (SELECT sum(pg_total_relation_size(relid))::float8 FROM pg_stat_user_tables
         WHERE relname NOT IN ('snapshots', 'receipts')) AS postgres
     FROM (${logs.join(' UNION ALL ')}) AS logs`,
  );
  if (!row) throw new Error('the database gave no sizes');
  return row;
}

async function groupOf(admin: Client, groupId: string, size: number): Promise<[Client, ...Client[]]> {
  const ids = Array.from({ length: size }, (_, index) => `${groupId}-firefighter-${index}`);
  const members: Client[] = [];
  await forEach(ids, (id) =>
    admin.putUser(id, { permissions: ['emergency-group-call', 'cancel-group-emergency', 'alert'] }),
  );
  await admin.putGroup(groupId, {
    members: ids.map((userId) => ({ userId })),
    hangTimeMs: 600_000,
    escalateAfterMs: null,
  });
  await forEach(ids, async (subject) => {
    await admin.affiliate(groupId, subject);
    members.push(admin.as((await admin.issueToken({ subject })).token));
  });
  return members as [Client, ...Client[]];
}

export async function growth(mode: Mode): Promise<void> {
  console.log('What one of each leaves, in bytes.');
  printRow('', 'events', 'PostgreSQL', 'Kafka');
  const system = await startBenched(mode, { MCPTT_BEARER_WAIT_MS: '5000' });

  async function measure(
    name: string,
    rounds: number,
    round: () => Promise<unknown>,
    each = 1,
  ): Promise<void> {
    const before = await usage(system);
    for (let done = 0; done < rounds; done++) await round();
    const after = await usage(system);
    const per = (figure: keyof Usage): number => (after[figure] - before[figure]) / rounds / each;
    printRow(name, per('events').toFixed(1), per('postgres').toFixed(0), per('kafka').toFixed(0));
  }

  try {
    const crew = await groupOf(system.admin, 'engine', 10);
    const [caller, ...others] = crew;
    const startCall = async (): Promise<string> => {
      const { flowId, call } = await caller.groupCall({ groupId: 'engine' });
      await forEach(others, (member) => member.acknowledge(flowId, { automatic: true }));
      return call.id;
    };
    await measure('call of 10', 100, async () => caller.end(await startCall()));

    const callId = await startCall();
    await measure('talk burst', 400, async () => {
      await caller.requestFloor(callId);
      await caller.releaseFloor(callId);
    });
    await caller.end(callId);

    const location = { latitude: 51.507_351, longitude: -0.127_758, accuracy: 8 };
    const [casualty, ...helpers] = await groupOf(system.admin, 'station', 50);
    const casualtyId = (await casualty.me()).userId;
    await measure('emergency, 50', 20, async () => {
      const { flowId, call } = await casualty.groupCall({ groupId: 'station', type: 'emergency', location });
      for (const automatic of [true, false])
        await forEach(helpers, (member) => member.acknowledge(flowId, { automatic }));
      await casualty.cancel('station', 'emergency');
      await casualty.cancelUserEmergency(casualtyId);
      await casualty.end(call.id);
    });

    const userIds = await Promise.all(crew.map(async (member) => (await member.me()).userId));
    const reportPositions = async (): Promise<void> => {
      location.latitude += 0.000_1;
      await Promise.all(crew.map((member, index) => member.reportLocation(userIds[index] ?? '', location)));
      await sleep(1_200);
    };
    await measure('position', 3, reportPositions, crew.length);
    await forEach(crew, (member) => member.alert({ groupId: 'engine' }));
    await measure('... in alert', 40, reportPositions, crew.length);
  } finally {
    await system.close();
  }
}
