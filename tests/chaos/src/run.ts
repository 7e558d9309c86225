import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '@mcptt/client';
import { DistributedSystem, FlakyNetwork } from '@mcptt/testing';
import { people, teams } from './cast.js';
import { check, wrongsIn } from './check.js';
import { deckOf, inflict, type Fault } from './faults.js';
import type { History } from './history.js';
import { observe, type Observation } from './observe.js';
import { plantLoss, plantSwallowedRepeat } from './plants.js';
import { Random } from './random.js';
import { Workload } from './workload.js';

export interface Plan {
  seed: string;
  /** So many from shuffled decks, or these by name. */
  faults: number | string[];
  /** Removes a confirmed command from the trail at the end, to show that the checks notice. */
  plantLoss?: boolean;
  /** Has a repeat confirmed and told to nobody at the end, for the same purpose. */
  plantSwallowedRepeat?: boolean;
  report: (line: string) => void;
}

export interface Evidence {
  history: History;
  seen: Observation;
}

const settleWithinMs = 90_000;

/** The evidence once the faults are over, and again after whatever was planted. */
export async function runChaos(plan: Plan): Promise<Evidence & { planted?: Evidence }> {
  const { seed, faults: wanted, report } = plan;
  const system = await DistributedSystem.start({}, ['gateway', 'call-control']);
  const gateways = system.processes.filter(({ service }) => service === 'gateway');
  const networks = await Promise.all(gateways.map(({ port }) => FlakyNetwork.to(port)));
  const workload = new Workload(
    system.admin,
    networks.map(({ url }) => url),
    seed,
  );
  const [groupIds, userIds] = [teams.map(({ id }) => id), people.map(({ id }) => id)];
  const rebuilt: Observation['rebuilt'] = [];
  const look = async (): Promise<Evidence> => {
    const seen = await eventually(() => observe(system, groupIds, userIds, rebuilt), settleWithinMs);
    return { history: structuredClone(workload.history), seen };
  };
  /** Consumers and timers are given time to catch up, until nothing is wrong but what is expected. */
  const settle = async (isExpected: (wrong: string) => boolean): Promise<Evidence> => {
    await workload.stop();
    report('Waiting for the system to settle.');
    for (const giveUpAt = Date.now() + settleWithinMs; ; await sleep(2_000)) {
      const { history, seen } = await look();
      const isFinal =
        wrongsIn(check(history, seen)).every(isExpected) || rebuilt.some(({ corrected }) => corrected > 0);
      if (isFinal || Date.now() >= giveUpAt) return { history, seen };
    }
  };

  try {
    await workload.prepare();
    const random = new Random(seed);
    const deal = (): Fault[] => random.shuffled(deckOf(system, networks, random));
    const faults = Array.isArray(wanted)
      ? deal().filter(({ name }) => wanted.includes(name))
      : Array.from({ length: wanted }, deal).flat().slice(0, wanted);

    workload.start();
    await inflict(faults, random, ({ name }, index) => report(`${index + 1}/${faults.length} ${name}`));
    const settled = await settle(() => false);

    let planted: Evidence | undefined;
    if (plan.plantSwallowedRepeat) {
      const { what, mark } = await plantSwallowedRepeat(workload);
      report(`Planted ${what}.`);
      const known = new Set(wrongsIn(check(settled.history, settled.seen)));
      planted = await settle((wrong) => wrong.includes(mark) || known.has(wrong));
    }
    if (plan.plantLoss) {
      report(`Planted ${(await plantLoss(system, workload)).what}.`);
      planted = await look();
    }
    return { ...settled, planted };
  } finally {
    await workload.close();
    for (const network of networks) network.close();
    await system.close();
  }
}
