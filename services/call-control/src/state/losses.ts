/** The last few losses of any service's database. A stream that starts afresh at a failover must still hear of them. */
import { limits, type Loss, type UndoneCommand } from '@mcptt/contracts';
import { callOn, type State } from './state.js';
import { updateCall } from './updates.js';

const mostKept = 10;
const shownForMs = 24 * 3600 * 1000;

function inOrder({ losses }: State): Loss[] {
  return [...losses.values()].sort((one, other) => (one.time + one.id).localeCompare(other.time + other.id));
}

/** Rule 19: the media service may yet grant the floor that an undone raise asked for, and that answers nobody. */
function notePresser(state: State, { urgent, actor, subject }: UndoneCommand): State {
  const call = callOn(state, subject) ?? state.calls.get(subject);
  if (!urgent || !actor || !call) return state;
  return updateCall(state, call.id, ({ pressers }) => ({ pressers: pressers.add(actor) }));
}

export function keepLoss(before: State, loss: Loss): State {
  const state = loss.commands.reduce(notePresser, before);
  const dropped = inOrder(state).slice(0, 1 - mostKept);
  return { ...state, losses: state.losses.deleteAll(dropped.map(({ id }) => id)).set(loss.id, loss) };
}

export function recentLosses(state: State, now: string): Loss[] {
  return inOrder(state).filter(({ time }) => Date.parse(now) - Date.parse(time) < shownForMs);
}

export function abridged(loss: Loss): Loss {
  return { ...loss, commands: loss.commands.slice(0, limits.idsPerNotification) };
}

const shares = new WeakMap<Loss, Map<string, Loss>>();

/** What each user who is no monitor learns of it: their own commands, if it took any. */
export function sharesOf(loss: Loss): Map<string, Loss> {
  const known = shares.get(loss);
  if (known) return known;
  const byActor = new Map<string, Loss>();
  for (const command of loss.commands) {
    if (!command.actor) continue;
    const own = byActor.get(command.actor) ?? { ...loss, commands: [] };
    if (own.commands.length < limits.idsPerNotification) own.commands.push(command);
    byActor.set(command.actor, own);
  }
  shares.set(loss, byActor);
  return byActor;
}
