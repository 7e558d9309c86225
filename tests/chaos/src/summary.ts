/** How much a run tried, and how much of it was judged. */
import { deliveryVerdicts, judgeDeliveries, type Delivery } from './checks/delivery.js';
import { fates, judgeFates } from './checks/fates.js';
import { pressesIn } from './checks/presses.js';
import { raiseNames, type History } from './history.js';
import type { Observation } from './observe.js';

function tally(kinds: readonly string[], items: string[]): string {
  return kinds.map((kind) => `${items.filter((item) => item === kind).length} ${kind}`).join(', ');
}

export function summaryOf(history: History, { trail, parked }: Observation): string[] {
  const { commands, steps, heard } = history;
  const presses = pressesIn(history);
  const { deliveries } = judgeDeliveries(presses);
  const verdicts = (some: Delivery[]): string =>
    tally(
      deliveryVerdicts,
      some.map(({ verdict }) => verdict),
    );
  const outcomes = (some: { outcome: string }[]): string =>
    tally(
      ['confirmed', 'refused', 'unknown'],
      some.map(({ outcome }) => outcome),
    );
  const answers = steps.filter(({ type }) => type === 'member.acknowledged');
  return [
    `Commands: ${outcomes(commands)}.`,
    `Cancels that named a raise: ${outcomes(commands.filter(({ seenFlowId }) => seenFlowId))}.`,
    `Raises: ${tally(
      raiseNames,
      presses.map(({ name }) => name),
    )}.`,
    `Of those: ${tally(
      ['repeat', 'second casualty'],
      presses.map(({ kind }) => kind),
    )}.`,
    `Deliveries: ${verdicts(deliveries)}.`,
    `Deliveries of repeats: ${verdicts(deliveries.filter(({ press }) => press.kind === 'repeat'))}.`,
    `Answers: ${tally(
      ['automatic', 'in person'],
      answers.map(({ automatic }) => (automatic ? 'automatic' : 'in person')),
    )}.`,
    `Raises that asked for one: ${tally(fates, judgeFates(presses).fates)}.`,
    `Events: ${trail.length}. Notifications: ${Object.values(heard).flat().length}. Garbage parked: ${parked.length}.`,
  ];
}
