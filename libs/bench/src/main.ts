import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { createDatabase, startSystem } from '@mcptt/testing';
import { baseline, product } from './contenders.js';

const cases = [
  { members: 50, warmUp: 200, rounds: 500 },
  { members: 1_000, warmUp: 20, rounds: 200 },
];

function percentile(samples: number[], share: number): number {
  return samples.toSorted((one, other) => one - other)[Math.ceil(share * samples.length) - 1] ?? NaN;
}

function printRow(...cells: string[]): void {
  console.log(cells.map((cell) => cell.padStart(14)).join(''));
}

const { values } = parseArgs({ options: { kafka: { type: 'boolean' } } });
const mode = values.kafka ? 'kafka' : 'embedded';
console.log(`Emergency request until the last member is notified, in ms (${mode}).`);
console.log(
  'Baseline: bare Node HTTP, one durable INSERT, the same frame to as many WebSockets. Rounds alternate.',
);
console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model ?? 'an unknown processor'}\n`,
);
printRow('members', 'mcptt p50', 'mcptt p99', 'baseline p50', 'baseline p99', 'p50 ratio');

const system = await startSystem(mode);
try {
  const baselineDatabase = await createDatabase(await system.databaseUrl());
  for (const { members, warmUp, rounds } of cases) {
    const ours = await product(system.admin, members);
    await ours.round();
    const bare = await baseline(baselineDatabase, members, ours.audience.lastInvitation);

    const samples = { ours: [] as number[], bare: [] as number[] };
    for (let round = -warmUp; round < rounds; round++) {
      const [bareMs, ourMs] = [await bare.round(), await ours.round()];
      if (round < 0) continue;
      samples.ours.push(ourMs);
      samples.bare.push(bareMs);
    }
    ours.close();
    bare.close();

    const figures = [samples.ours, samples.bare].flatMap((ms) => [percentile(ms, 0.5), percentile(ms, 0.99)]);
    const ratio = percentile(samples.ours, 0.5) / percentile(samples.bare, 0.5);
    printRow(String(members), ...figures.map((ms) => ms.toFixed(2)), `${ratio.toFixed(1)}x`);
  }
} finally {
  await system.close();
}
