import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasProgram, workspaceRoot } from '@mcptt/testing';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { scratch } from '../local.js';

const rules = join(workspaceRoot, 'deploy/monitoring/alerts.yaml');
const tests = join(workspaceRoot, 'tests/system/src/repository/alerts.test.yaml');

function promtool(...args) {
  const { status, stdout, stderr } = spawnSync('promtool', args, { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
}

it('has a test for every alert', () => {
  const alerts = parse(readFileSync(rules, 'utf8')).groups.flatMap((group) =>
    group.rules.flatMap(({ alert }) => alert ?? []),
  );
  expect(new Set(readFileSync(tests, 'utf8').match(/Mcptt\w+/g))).toEqual(new Set(alerts));
});

describe.runIf(hasProgram('promtool', 'alert rules'))('by promtool', () => {
  it('fires each alert when it should, and only then', () => promtool('test', 'rules', tests), 120_000);

  it('has no panel that shows NaN for an idle system', () => {
    const { panels } = JSON.parse(
      readFileSync(join(workspaceRoot, 'deploy/monitoring/dashboard.json'), 'utf8'),
    );
    const [{ interval, input_series }] = parse(readFileSync(tests, 'utf8')).tests;
    // Only NaN differs from itself.
    const promql_expr_test = panels
      .flatMap(({ targets }) => targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '1m')))
      .map((expr) => ({ expr: `(${expr}) != (${expr})`, eval_time: '2m', exp_samples: [] }));
    const file = join(scratch(), 'panels.yaml');
    writeFileSync(file, JSON.stringify({ tests: [{ interval, input_series, promql_expr_test }] }));
    promtool('test', 'rules', file);
  });
});
