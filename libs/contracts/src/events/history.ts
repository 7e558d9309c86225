import { z } from 'zod';
import { Loss } from '../losses.js';
import type { FactOf } from './envelope.js';

const id = z.string().optional();

/** Any log may have these: it is how a service records what its database has lost. */
export const historyEvents = {
  /** In the undone event's own flow. Without `event`, only a position that it had used is known. */
  'mcptt.event.undone.v1': z.object({
    event: z.record(z.string(), z.unknown()).optional(),
    groupId: id,
    episodeId: id,
    userIds: z.array(z.string()).optional(),
  }),
  /** It follows those, and the events that set other services right. Positions after `keptUpTo` were used twice. */
  'mcptt.history.undone.v1': Loss.omit({ id: true, time: true }).extend({ keptUpTo: z.int() }),
};
export type HistoryFact = FactOf<typeof historyEvents>;
export type LossFact = Extract<HistoryFact, { type: 'mcptt.history.undone.v1' }>;

export function lossOf({ correlationid: id, time, data }: LossFact): Loss {
  const { service, events, complete, commands } = data;
  return { id, service, time, events, complete, commands };
}

/** The id of the event that this one records as undone, if it does. */
export function undoneBy({
  type,
  data,
}: {
  type: string;
  data: Record<string, unknown>;
}): string | undefined {
  return type === 'mcptt.event.undone.v1' ? (data.event as { id?: string } | undefined)?.id : undefined;
}
