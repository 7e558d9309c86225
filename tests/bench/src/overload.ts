import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Mode } from '@mcptt/testing';
import { product, type Product } from './contenders.js';
import { makeCrews, startBenched } from './crews.js';
import type { Order } from './flood.js';
import { atFixedRate } from './load.js';
import { percentile, printRow } from './report.js';

const seconds = 60;
const emergenciesPerSecond = 10;

export async function emergencyUnderOverload(mode: Mode): Promise<void> {
  console.log(
    `Emergency set-up for 50 members while ordinary calls arrive at three times capacity, in ms (${mode}).`,
  );
  console.log('Baseline: the same system, idle.');
  const system = await startBenched(mode);
  const flood = fork(new URL('flood.js', import.meta.url));
  try {
    const crews = await makeCrews(system.admin, 400);
    // Several groups, so that an emergency need not wait for the last to be cleared away.
    const teams: Product[] = [];
    for (let index = 0; index < 20; index++)
      teams.push(await product(system.admin, 50, { name: `team-${index}` }));
    const idle: number[] = [];
    for (let round = 0; round < 400; round++)
      idle.push(await (teams[round % teams.length] as Product).round());

    flood.send({ url: system.admin.url, crews, seconds: seconds + 3 } satisfies Order);
    const [capacity] = (await once(flood, 'message')) as [number];
    const flooded = once(flood, 'message') as Promise<[{ served: number; shed: number }]>;
    const busy: number[] = [];
    const { failed } = await atFixedRate(emergenciesPerSecond, seconds, emergencies(teams, busy));
    const [{ served, shed }] = await flooded;

    const [idleP50, p50, p99] = [
      percentile(idle.slice(200), 0.5),
      percentile(busy, 0.5),
      percentile(busy, 0.99),
    ];
    printRow('emergencies', 'refused', 'p50', 'p99', 'idle p50', 'p99 / that');
    printRow(
      busy.length,
      failed,
      p50.toFixed(1),
      p99.toFixed(1),
      idleP50.toFixed(1),
      `${(p99 / idleP50).toFixed(1)}x`,
    );
    console.log(
      `  capacity was ${capacity.toFixed(0)} calls a second; at three times that, ${served} were served and ${shed} not, in ${seconds + 3} s`,
    );
    for (const team of teams) team.close();
  } finally {
    flood.kill();
    await system.close();
  }
}

function emergencies(teams: Product[], samples: number[]): () => Promise<boolean> {
  const free = [...teams];
  return async () => {
    const team = free.shift();
    const emergency = await team?.raise().catch((error: unknown) => console.error(String(error)));
    if (!team || !emergency) return false;
    samples.push(emergency.ms);
    await emergency.finish({ settle: false });
    free.push(team);
    return true;
  };
}
