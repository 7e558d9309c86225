/** The last few losses of any service's database. A stream that starts afresh at a failover must still hear of them. */
import type { Loss } from '@mcptt/contracts';
import type { State } from './state.js';

const mostKept = 10;
const shownForMs = 24 * 3600 * 1000;

function inOrder({ losses }: State): Loss[] {
  return [...losses.values()].sort((one, other) => (one.time + one.id).localeCompare(other.time + other.id));
}

export function keepLoss(state: State, loss: Loss): State {
  const dropped = inOrder(state).slice(0, 1 - mostKept);
  return { ...state, losses: state.losses.deleteAll(dropped.map(({ id }) => id)).set(loss.id, loss) };
}

export function recentLosses(state: State, now: string): Loss[] {
  return inOrder(state).filter(({ time }) => Date.parse(now) - Date.parse(time) < shownForMs);
}

/** What a user who is no monitor learns of it: their own commands, if it took any. */
export function lossFor(loss: Loss, userId: string): Loss | undefined {
  const commands = loss.commands.filter(({ actor }) => actor === userId);
  return commands.length > 0 ? { ...loss, commands } : undefined;
}
