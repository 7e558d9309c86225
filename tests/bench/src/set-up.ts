import { eventually } from '@mcptt/client';
import { createDatabase, startPcf, type Mode } from '@mcptt/testing';
import { baseline, product } from './contenders.js';
import { startBenched } from './crews.js';
import { alternate, printComparison, printRow } from './report.js';

const cases = [
  { members: 50, acknowledging: false, warmUp: 200, rounds: 500 },
  { members: 1_000, acknowledging: true, warmUp: 10, rounds: 100 },
];

export async function setUpTime(mode: Mode): Promise<void> {
  console.log(`Emergency request until the last member is notified, in ms (${mode}).`);
  console.log('Baseline: bare Node HTTP, one durable INSERT, the same frame to as many WebSockets.');
  console.log('The 1,000 members all acknowledge, each as soon as it is notified.');
  printRow('members', 'mcptt p50', 'mcptt p99', 'baseline p50', 'baseline p99', 'p50 ratio');

  const system = await startBenched(mode);
  try {
    const baselineDatabase = await createDatabase(await system.databaseUrl());
    for (const { members, acknowledging, ...plan } of cases) {
      const ours = await product(system.admin, members, { acknowledging });
      await ours.round();
      const bare = await baseline(baselineDatabase, members, ours.audience.lastInvitation, acknowledging);
      printComparison(members, ...(await alternate(plan, ours.round, bare.round)));
      ours.close();
      bare.close();
    }
  } finally {
    await system.close();
  }
}

export async function setUpTimeWithSilentPcf(mode: Mode): Promise<void> {
  console.log(`The same with a simulated PCF that never answers, in ms (${mode}).`);
  console.log('Baseline: a second system with no PCF. In both, every member has a registered device.');
  printRow('members', 'silent p50', 'silent p99', 'no PCF p50', 'no PCF p99', 'p50 ratio');

  const pcf = await startPcf('--mode', 'silent');
  const systems = await Promise.all([startBenched(mode, { MCPTT_PCF_URL: pcf.url }), startBenched(mode)]);
  const [{ admin }, { admin: plainAdmin }] = systems;
  try {
    for (const { members, ...plan } of cases) {
      await pcf.control.send('PATCH', '/behaviour', { mode: 'silent' });
      const [silent, plain] = [
        await product(admin, members, { withDevices: true }),
        await product(plainAdmin, members, { withDevices: true }),
      ];
      printComparison(members, ...(await alternate(plan, silent.round, plain.round)));

      const { callId, finish } = await silent.raise();
      await pcf.control.send('PATCH', '/behaviour', { mode: 'normal' });
      const recoveredAt = performance.now();
      await eventually(async () => {
        const { items } = await admin.bearers({ callId, limit: 1_000 });
        if (items.length < members || items.some((bearer) => bearer.status !== 'allocated'))
          throw new Error('bearers lag');
      }, 60_000);
      console.log(
        `  every bearer was allocated ${((performance.now() - recoveredAt) / 1000).toFixed(1)} s after the PCF recovered`,
      );
      await finish();
      silent.close();
      plain.close();
    }
  } finally {
    await Promise.all([pcf.close(), ...systems.map((system) => system.close())]);
  }
}
