/** What the radios were answered, held against the trail. */
import type { CloudEvent } from '@mcptt/contracts';
import type { Step } from '../history.js';
import type { Check } from './check.js';
import { grouped } from './grouped.js';

export function markOf({ type, actor, data }: CloudEvent): unknown {
  // Without an actor it is no import, but the same user stated again after a failover.
  if (type === 'mcptt.user.saved.v1' && actor) return (data.user as { displayName: unknown }).displayName;
  return type === 'mcptt.flow.initiated.v1' ? data.deviceTime : undefined;
}

export const confirmedOnce: Check = function* ({ commands }, { trail }) {
  const effects = grouped(trail, markOf);
  for (const { name, mark, outcome, flowId } of commands) {
    const flows = effects.get(mark)?.map((event) => event.correlationid) ?? [];
    if (flows.length > 1) yield `${name} ${mark} took effect ${flows.length} times`;
    if (outcome === 'confirmed' && flows.length === 0)
      yield `${name} ${mark} was confirmed, and is neither in the trail nor reported as undone`;
    if (outcome === 'confirmed' && flowId && flows.length > 0 && !flows.includes(flowId))
      yield `${name} ${mark} was answered with another's flow`;
  }
};

/** Rule 23: one who may not end a call with another's emergency in it only leaves it. */
export const storedKeyOf = ({ type, correlationid, actor, data }: CloudEvent): string =>
  [type.replace('leave-requested', 'end-requested'), correlationid, actor, data.automatic === true].join();

export const stepKeyOf = ({ type, flowId, userId, automatic }: Step): string =>
  [`mcptt.${type}.v1`, flowId, userId, automatic === true].join();

export const stepsOnce: Check = function* ({ steps }, { trail }) {
  const stored = grouped(trail, storedKeyOf);
  for (const step of steps) {
    const { type, flowId, userId, outcome, mayBeMoot } = step;
    if (outcome !== 'confirmed') continue;
    const count = stored.get(stepKeyOf(step))?.length ?? 0;
    if (count > 1 || (count === 0 && !mayBeMoot))
      yield `${type} by ${userId} in ${flowId ?? ''} was confirmed, and is in the trail ${count} times`;
  }
};

/** With its client's repeats: no fault lasts as long as those. */
export const emergenciesGotThrough: Check = function* ({ commands }) {
  const owed = commands.filter(({ mustSucceed }) => mustSucceed);
  if (owed.length === 0) yield 'nothing was raised at all';
  for (const { name, mark, outcome, code } of owed)
    if (outcome !== 'confirmed') yield `${name} ${mark} is ${outcome} (${code ?? 'no answer'})`;
};

export const refusedHadNoEffect: Check = function* ({ commands }, { trail }) {
  const [effects, flows] = [grouped(trail, markOf), grouped(trail, (event) => event.correlationid)];
  for (const { name, mark, flowId, code } of commands.filter(({ outcome }) => outcome === 'refused')) {
    const types =
      flowId &&
      flows
        .get(flowId)
        ?.map((event) => event.type)
        .join();
    if (effects.has(mark)) yield `${name} ${mark} was refused, and took effect`;
    if (flowId && types !== 'mcptt.request.refused.v1')
      yield `${name} ${mark} was refused, and its flow has: ${types ?? 'nothing'}`;
    if (code === 'internal') yield `${name} ${mark} met a defect`;
  }
};
