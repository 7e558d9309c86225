import { directoryEvents, gatewayEvents } from './administration.js';
import { bearerPolicyEvents } from './bearer-policy.js';
import { callControlEvents } from './call-control.js';
import type { Catalogue, CloudEvent, Publisher } from './envelope.js';
import { historyEvents } from './history.js';
import { refusalEvents } from './refusals.js';

/** Every type of event, by the service that publishes it. */
export const catalogues: Record<Publisher, Catalogue> = {
  gateway: { ...gatewayEvents, ...historyEvents },
  'group-management': { ...directoryEvents, ...refusalEvents, ...historyEvents },
  'call-control': { ...callControlEvents, ...historyEvents },
  'bearer-policy': { ...bearerPolicyEvents, ...historyEvents },
};

/** About how many small events this one is worth in work. A group's definition can have 10,000 members. */
function weightOf({ data }: Pick<CloudEvent, 'data'>): number {
  const members = (data.group as { members?: unknown } | null | undefined)?.members;
  return Array.isArray(members) ? 1 + members.length / 10 : 1;
}

/** Cuts a list of events into runs of bounded work, so that other work can go between them. */
export function* inRuns<E extends Pick<CloudEvent, 'data'>>(events: E[], mostWeight: number): Iterable<E[]> {
  let [run, weight] = [[] as E[], 0];
  for (const event of events) {
    run.push(event);
    weight += weightOf(event);
    if (weight < mostWeight) continue;
    yield run;
    [run, weight] = [[], 0];
  }
  if (run.length > 0) yield run;
}
