import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { check, wrongsIn } from './check.js';
import { runChaos } from './run.js';
import { summaryOf } from './summary.js';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: String(Date.now()) },
    faults: { type: 'string', default: '21' },
    'plant-loss': { type: 'boolean' },
    'plant-swallowed-repeat': { type: 'boolean' },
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
const run = await runChaos({
  seed: values.seed,
  faults: Number(values.faults),
  plantLoss: values['plant-loss'],
  plantSwallowedRepeat: values['plant-swallowed-repeat'],
  report,
});

const { history, seen } = run.planted ?? run;
console.log(`\n${summaryOf(history, seen).join('\n')}\n`);

const findings = check(history, seen);
for (const [name, wrongs] of Object.entries(findings)) {
  console.log(`${wrongs.length > 0 ? `FAILED ${wrongs.length} times:` : 'ok'} ${name}`);
  for (const wrong of wrongs.slice(0, 10)) console.log(`     ${wrong}`);
}
const hasFailed = wrongsIn(findings).length > 0;
// A seed does not fix the timing, so a failure may not come again.
if (hasFailed) {
  const file = join(mkdtempSync(join(tmpdir(), 'mcptt-chaos-')), 'evidence.json');
  writeFileSync(file, JSON.stringify({ history, seen }));
  console.log(`\nThe radios' record and the trail are in ${file}`);
}
process.exit(hasFailed ? 1 : 0);
