import { setTimeout as sleep } from 'node:timers/promises';
import type { Mode } from '@mcptt/testing';
import { product } from './contenders.js';
import { startBenched } from './crews.js';
import { printComparison, printRow } from './report.js';

/** Each user is in a group of 50, and in one of 5,000. */
export function rosterOf(users: number): Blob {
  const row = (n: number): string =>
    `user-${n},User ${n},team-${Math.floor(n / 50)}|region-${Math.floor(n / 5_000)},alert|imminent-peril\n`;
  return new Blob([
    `id,name,groups,permissions\n${Array.from({ length: users }, (_, n) => row(n)).join('')}`,
  ]);
}

export async function importDuringEmergencies(mode: Mode): Promise<void> {
  console.log(`Emergency set-up for 50 members while 100,000 users are imported, in ms (${mode}).`);
  console.log('Baseline: the same system just before.');
  const system = await startBenched(mode);
  try {
    const ours = await product(system.admin, 50);
    const idle: number[] = [];
    for (let round = 0; round < 300; round++) idle.push(await ours.round());

    const roster = rosterOf(100_000);
    const startedAt = performance.now();
    const progress = { seconds: 0 };
    const importing = system.admin
      .importDirectory(roster)
      .finally(() => (progress.seconds = (performance.now() - startedAt) / 1000));
    const busy: number[] = [];
    while (progress.seconds === 0) {
      const { ms, finish } = await ours.raise();
      busy.push(ms);
      await finish({ settle: false });
      await sleep(100);
    }
    const { users, confirmed } = await importing;
    printRow('emergencies', 'during p50', 'during p99', 'idle p50', 'idle p99', 'p50 ratio');
    printComparison(busy.length, busy, idle.slice(100));
    console.log(`  the slowest took ${Math.max(...busy).toFixed(0)} ms`);
    console.log(
      `  ${users.created} users were ${confirmed ? 'in force' : 'stored, but NOT confirmed,'} after ${progress.seconds.toFixed(1)} s`,
    );
    ours.close();
  } finally {
    await system.close();
  }
}
