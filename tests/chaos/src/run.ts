import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '@mcptt/client';
import { DistributedSystem, FlakyNetwork, runSql } from '@mcptt/testing';
import { check, passes } from './check.js';
import { deckOf, inflict, type Fault } from './faults.js';
import { observe, type Observation } from './observe.js';
import { Random } from './random.js';
import { Workload, type History } from './workload.js';

export interface Plan {
  seed: string;
  /** So many from shuffled decks, or these by name. */
  faults: number | string[];
  /** Removes a confirmed command from the trail at the end, to show that the checks notice. */
  plantLoss?: boolean;
  report: (line: string) => void;
}

const settleWithinMs = 90_000;

export async function runChaos({
  seed,
  faults: wanted,
  plantLoss,
  report,
}: Plan): Promise<{ history: History; seen: Observation }> {
  const system = await DistributedSystem.start({}, ['gateway', 'call-control']);
  const gateways = system.processes.filter(({ service }) => service === 'gateway');
  const networks = await Promise.all(gateways.map(({ port }) => FlakyNetwork.to(port)));
  const workload = new Workload(
    system.admin,
    networks.map(({ url }) => url),
  );
  const { history, groupIds } = workload;
  const rebuilt: Observation['rebuilt'] = [];
  const look = (): Promise<Observation> =>
    eventually(() => observe(system, groupIds, Object.keys(history.heard), rebuilt), settleWithinMs);

  try {
    await workload.prepare();
    const random = new Random(seed);
    const deal = (): Fault[] => random.shuffled(deckOf(system, networks, random));
    const faults = Array.isArray(wanted)
      ? deal().filter(({ name }) => wanted.includes(name))
      : Array.from({ length: wanted }, deal).flat().slice(0, wanted);

    workload.start((userId) => new Random(`${seed} ${userId}`));
    await inflict(faults, random, ({ name }, index) => report(`${index + 1}/${faults.length} ${name}`));
    await workload.stop();

    // Consumers and timers are given time to catch up.
    report('Waiting for the system to settle.');
    let seen = await look();
    const isFinal = (): boolean =>
      passes(check(history, seen)) || seen.rebuilt.some(({ corrected }) => corrected > 0);
    for (
      const giveUpAt = Date.now() + settleWithinMs;
      !isFinal() && Date.now() < giveUpAt;
      seen = await look()
    )
      await sleep(2_000);

    if (!plantLoss) return { history, seen };
    const lost =
      history.commands.findLast(({ outcome, flowId }) => outcome === 'confirmed' && flowId)?.flowId ?? '';
    report(`Planting a loss: flow ${lost} is removed from the trail.`);
    await runSql(system.postgres.url, 'ALTER TABLE audit.trail DISABLE TRIGGER append_only');
    await runSql(system.postgres.url, 'DELETE FROM audit.trail WHERE flow_id = $1', [lost]);
    return { history, seen: await look() };
  } finally {
    await workload.close();
    for (const network of networks) network.close();
    await system.close();
  }
}
