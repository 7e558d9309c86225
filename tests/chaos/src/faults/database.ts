import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '@mcptt/client';
import { runSql, whileReadOnly, type ServiceProcess } from '@mcptt/testing';
import type { History, Readiness } from '../history.js';
import { copiesOf, type Suit } from './fault.js';

/** Readiness is to follow the database within about 3 s. The rest is for a busy machine. */
export const honestWithinMs = 8_000;
const probeEveryMs = 200;

/** Nothing, if it did not answer. */
async function isReady({ command }: ServiceProcess): Promise<boolean | undefined> {
  const url = /health checks at (\S+)/.exec(command?.stdout ?? '')?.[1] ?? '';
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(2_000) });
    await response.arrayBuffer();
    return response.ok;
  } catch {
    return undefined;
  }
}

/** Asks until it has said no and the least time has passed, or until it is too late for that. */
async function watchReadiness(gateway: ServiceProcess, leastMs: number): Promise<Readiness> {
  const startedAt = performance.now();
  for (let lastYesMs = 0; ; await sleep(probeEveryMs)) {
    const askedMs = Math.round(performance.now() - startedAt);
    const ready = await isReady(gateway);
    if (ready) lastYesMs = askedMs;
    if (askedMs > (ready === false ? leastMs : honestWithinMs)) return { saidNo: ready === false, lastYesMs };
  }
}

/** Until a raise that is made from now on has been confirmed, unless the last fault is still holding them all up. */
async function untilRaised({ commands }: History): Promise<void> {
  const from = Date.now();
  const isRaised = (): boolean =>
    commands.some(
      ({ sentAt, mustSucceed, outcome }) => sentAt >= from && mustSucceed && outcome === 'confirmed',
    );
  while (!isRaised() && Date.now() < from + 10_000) await sleep(100);
}

export const databaseFaults: Suit = {
  'crash PostgreSQL': ({ postgres }) => ({
    targets: [postgres],
    barsVoice: true,
    strike: () => postgres.crashAndRestart(),
  }),

  'cut database connections': ({ postgres }) => ({
    targets: [postgres],
    strike: () =>
      runSql(
        postgres.url,
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND backend_type = 'client backend'",
      ),
  }),

  'read-only spell': (stage, random) => {
    const gateways = copiesOf(stage, 'gateway');
    return {
      targets: [stage.postgres, ...gateways],
      barsVoice: true,
      async strike(notes) {
        const leastMs = random.between(1_000, 5_000);
        notes.readiness = await whileReadOnly(stage.postgres.url, () =>
          Promise.all(gateways.map((gateway) => watchReadiness(gateway, leastMs))),
        );
      },
    };
  },

  // What it undoes is known only from the memory of running copies, so none is stopped until all have come back.
  'fail over': ({ postgres, system: { processes } }, random) => ({
    targets: [postgres, ...processes],
    barsVoice: true,
    async strike(notes, history) {
      notes.failedOver = true;
      await postgres.holdBack();
      await untilRaised(history);
      await sleep(random.between(0, 1_200));
      await postgres.failOver({ silently: random.between(1, 3) === 1 });
      // Until then, a yes may be from before the failover.
      await Promise.all([postgres.newStandby(), sleep(4_000)]);
      await eventually(async () => {
        for (const process of processes)
          if (!(await isReady(process))) throw new Error(`${process.service} is not ready again`);
      }, 60_000);
    },
  }),
};
