import type { Mode, System } from '@mcptt/testing';
import { product } from './contenders.js';
import { makeCrews, raiseOrCancel, startBenched, untilAudited } from './crews.js';
import { rosterOf } from './import.js';
import { closedLoop } from './load.js';
import { alternate, printComparison, printRow } from './report.js';
import { Wire } from './wire.js';

/** Its history is made through the API: an import, and then perils raised and cancelled. */
async function fill(system: System, users: number, events: number): Promise<void> {
  await system.admin.importDirectory(rosterOf(users - 1_000));
  const wire = new Wire(system.admin.url);
  const send = raiseOrCancel(wire, await makeCrews(system.admin, 100));
  let stored;
  while ((stored = await untilAudited(system)) < events)
    await closedLoop(64, Math.min(10, Math.max(1, (events - stored) / 20_000)), send);
  wire.close();
  console.log(`  ${users} users and ${stored} events are stored`);
}

const timed = (work: () => Promise<unknown>) => async (): Promise<number> => {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
};

/** The newest page of each, as an investigator would ask. */
const searches = [
  {},
  { groupId: 'crew-7' },
  { userId: 'crew-7-0' },
  { userId: 'user-7' },
  { kind: 'alert' },
  { open: true },
];

export async function atScale(mode: Mode): Promise<void> {
  console.log(`With 1,000,000 events and 100,000 users, in ms (${mode}). Baseline: a tenth of each.`);
  const [large, small] = [await startBenched(mode), await startBenched(mode)];
  try {
    await fill(large, 100_000, 1_000_000);
    await fill(small, 10_000, 100_000);
    printRow('measure', 'large p50', 'large p99', 'small p50', 'small p99', 'p50 ratio');
    const compare = async (
      name: string,
      plan: { warmUp: number; rounds: number },
      work: (system: System) => Promise<unknown>,
    ): Promise<void> =>
      printComparison(
        name,
        ...(await alternate(
          plan,
          timed(() => work(large)),
          timed(() => work(small)),
        )),
      );

    const [ours, baseline] = [await product(large.admin, 50), await product(small.admin, 50)];
    printComparison('set-up', ...(await alternate({ warmUp: 100, rounds: 200 }, ours.round, baseline.round)));
    ours.close();
    baseline.close();
    await compare('search', { warmUp: 10, rounds: 100 }, async ({ admin }) => {
      for (const query of searches) await admin.episodes({ ...query, limit: 20 });
    });
    await compare('restart', { warmUp: 0, rounds: 5 }, (system) => system.restart('SIGTERM'));
    await compare('after a crash', { warmUp: 0, rounds: 3 }, (system) => system.restart('SIGKILL'));
  } finally {
    await Promise.all([large.close(), small.close()]);
  }
}
