import { parseArgs } from 'node:util';
import { check, passes } from './check.js';
import { runChaos } from './run.js';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: String(Date.now()) },
    faults: { type: 'string', default: '21' },
    'plant-loss': { type: 'boolean' },
  },
});
if (!/^\d{1,4}$/.test(values.faults)) {
  console.error('--faults must be a whole number up to 9999.');
  process.exit(1);
}

console.log(`Seed ${values.seed}. Starting PostgreSQL, Kafka and eight processes.`);
const startedAt = performance.now();
const report = (line: string): void =>
  console.log(`${((performance.now() - startedAt) / 1000).toFixed(0).padStart(5)} s  ${line}`);
const { history, seen } = await runChaos({
  seed: values.seed,
  faults: Number(values.faults),
  plantLoss: values['plant-loss'],
  report,
});

const count = (outcome: string): string =>
  `${history.commands.filter((command) => command.outcome === outcome).length} ${outcome}`;
console.log(`\nCommands: ${['confirmed', 'refused', 'unknown'].map(count).join(', ')}.`);
console.log(
  `Events: ${seen.trail.length}. Notifications: ${Object.values(history.heard).flat().length}. Garbage parked: ${seen.parked.length}.\n`,
);

const findings = check(history, seen);
for (const [name, wrongs] of Object.entries(findings)) {
  console.log(`${wrongs.length > 0 ? `FAILED ${wrongs.length} times:` : 'ok'} ${name}`);
  for (const wrong of wrongs.slice(0, 10)) console.log(`     ${wrong}`);
}
process.exit(passes(findings) ? 0 : 1);
