import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '@mcptt/client';
import { publishers, serviceNames, topicOf } from '@mcptt/contracts';
import {
  kafkaClient,
  runSql,
  type DistributedSystem,
  type FlakyNetwork,
  type ServiceProcess,
} from '@mcptt/testing';
import { Partitioners } from 'kafkajs';
import type { Random } from './random.js';

/** It mends what it breaks before it resolves. No two faults with a target in common run at once. */
export interface Fault {
  name: string;
  targets: object[];
  strike(): Promise<void>;
}

export const garbage = 'this is not an event';

/** As a supervisor would: a service that finds no database exits. */
const startAgain = (process: ServiceProcess): Promise<unknown> => eventually(() => process.start(), 120_000);

/** One of each kind, and for each service a kill and a pause. */
export function deckOf(system: DistributedSystem, clientNetworks: FlakyNetwork[], random: Random): Fault[] {
  const { kafka, postgres, processes } = system;
  const cut = (name: string, network: FlakyNetwork, mode: FlakyNetwork['mode']): Fault => ({
    name,
    targets: [network],
    async strike() {
      network.mode = mode;
      if (mode === 'down') network.cut();
      await sleep(random.between(200, 4_000));
      network.mode = 'up';
      network.cut();
    },
  });

  const ofServices = serviceNames.flatMap((service): Fault[] => {
    const process = random.pick(processes.filter((each) => each.service === service));
    const kill = async (): Promise<void> => {
      await process.stop('SIGKILL');
      await sleep(random.between(0, 1_000));
      await startAgain(process);
    };
    // The longer pauses outlast a lease, and a consumer's session.
    const pause = async (): Promise<void> => {
      process.command?.child.kill('SIGSTOP');
      await sleep(random.between(300, 8_000));
      process.command?.child.kill('SIGCONT');
    };
    return [
      { name: `kill ${service}`, targets: [process], strike: kill },
      { name: `pause ${service}`, targets: [process], strike: pause },
    ];
  });

  return [
    ...ofServices,
    { name: 'restart the broker', targets: [kafka], strike: () => kafka.stop().then(() => kafka.start()) },
    { name: 'crash PostgreSQL', targets: [postgres], strike: () => postgres.crashAndRestart() },
    {
      name: 'cut database connections',
      targets: [postgres],
      async strike() {
        await runSql(
          postgres.url,
          "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND backend_type = 'client backend'",
        );
      },
    },
    cut("cut clients' connections", random.pick(clientNetworks), 'down'),
    cut("silence clients' connections", random.pick(clientNetworks), 'silent'),
    cut("cut call control's connections", random.pick(system.networks), 'down'),
    cut("silence call control's connections", random.pick(system.networks), 'silent'),
    {
      name: 'rolling restart',
      targets: processes,
      async strike() {
        for (const process of processes) await process.stop().then(() => startAgain(process));
      },
    },
    {
      name: 'publish garbage',
      targets: [kafka],
      strike: () =>
        eventually(async () => {
          const producer = kafkaClient(kafka.address).producer({
            createPartitioner: Partitioners.DefaultPartitioner,
          });
          const messages = [
            { key: 'sip:group-2@mcptt.local', value: `${garbage} ${random.between(0, 1e9)}` },
          ];
          await producer.connect();
          await producer
            .send({ topic: topicOf(random.pick(publishers)), messages })
            .finally(() => producer.disconnect());
        }, 60_000),
    },
  ];
}

/** Strikes in order, two at a time where their targets allow it. */
export async function inflict(
  faults: Fault[],
  random: Random,
  report: (fault: Fault, index: number) => void,
): Promise<void> {
  const failures: Error[] = [];
  const running = new Map<Fault, Promise<void>>();
  const clashes = ({ targets }: Fault): boolean =>
    [...running.keys()].some((other) => other.targets.some((target) => targets.includes(target)));
  for (const [index, fault] of faults.entries()) {
    while (running.size >= 2 || clashes(fault)) await Promise.race(running.values());
    if (failures.length > 0) break;
    // Some calm, in which calls are made for the next fault to interrupt.
    await sleep(random.between(100, 1_500));
    report(fault, index);
    const striking = fault
      .strike()
      .catch((cause: unknown) => void failures.push(new Error(`${fault.name} failed`, { cause })));
    running.set(
      fault,
      striking.finally(() => running.delete(fault)),
    );
  }
  await Promise.all(running.values());
  if (failures[0]) throw failures[0];
}
