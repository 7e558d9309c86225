/** Rule 20: a refused raise is an alarm, and one user's repeats are merged. */
import { raiseTypeOf } from '@mcptt/contracts';
import type { FactOfType } from './facts.js';
import type { State } from './state.js';

export const refusalsMergedMs = 10_000;
/** One who tries another group or another button is news, but only so many times in that while. */
const mostToldAtOnce = 4;

export function noteRefusal(state: State, fact: FactOfType<'mcptt.request.refused.v1'>): State {
  const { actor, time, correlationid: flowId, data } = fact;
  const type = raiseTypeOf(data);
  if (!actor || !type) return state;

  const { told, untold } = state.refusals.get(actor) ?? { told: [], untold: 0 };
  const recent = told.filter(({ at }) => Math.abs(Date.parse(time) - Date.parse(at)) < refusalsMergedMs);
  const attempt = [type, data.groupId ?? data.to, data.code].join(' ');
  const isRepeat = recent.length >= mostToldAtOnce || recent.some((alarm) => alarm.attempt === attempt);
  const refusals = isRepeat
    ? { told: recent, untold: untold + 1 }
    : { told: [...recent, { flowId, attempt, at: time }], untold: 0 };
  return { ...state, refusals: state.refusals.set(actor, refusals) };
}
