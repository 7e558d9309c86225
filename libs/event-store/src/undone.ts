/** The record of what a database has lost (promise 5). */
import { randomUUID } from 'node:crypto';
import { lossOf, markOf, positionOf } from '@mcptt/contracts';
import type {
  CloudEvent,
  Fact,
  HistoryFact,
  LossFact,
  Publisher,
  Stored,
  UndoneCommand,
} from '@mcptt/contracts';
import type { Sql } from './database.js';
import { findAbsent } from './log.js';
import type { Model, Tables } from './model.js';

/** Events that the log once had. */
export interface Undone<E> {
  events: E[];
  keptUpTo: number;
  /** The last position that the lost history used. */
  reached: number;
  complete: boolean;
}

const mostNameless = 200_000;
/** An emergency may have to wait for one commit. */
const namelessPerCommit = 2_000;
const mostCommands = 10_000;

/** Those of the events that the log neither has, nor has recorded as undone. They must be in order. */
export async function findUndone<E extends CloudEvent>(
  sql: Sql,
  publisher: Publisher,
  known: E[],
): Promise<Undone<E> | undefined> {
  const absentIds = new Set(await findAbsent(sql, publisher, known.map(markOf)));
  const absent = known.filter(({ id }) => absentIds.has(id));
  const [first, last] = [absent[0], absent.at(-1)];
  if (!first || !last) return undefined;

  const keptUpTo = positionOf(first) - 1;
  const recorded = await sql.query<{ id: string }>(
    `SELECT event #>> '{data,event,id}' AS id FROM events WHERE position > $1 AND type = 'mcptt.event.undone.v1'`,
    [keptUpTo],
  );
  for (const { id } of recorded) absentIds.delete(id);
  const events = absent.filter(({ id }) => absentIds.has(id));
  const startIsKnown = keptUpTo === 0 || known.some((event) => positionOf(event) === keptUpTo);
  const reached = positionOf(last);
  const complete = startIsKnown && absent.length === reached - keptUpTo;
  return events.length > 0 ? { events, keptUpTo, reached, complete } : undefined;
}

/**
 * Other services take a later position for a later word, so the log must get as long as the lost history was. Where
 * the known events are too few for that, this gives the next few nameless records, beyond so many made already.
 */
export function padding(
  publisher: Publisher,
  { events, reached }: Undone<unknown>,
  at: { time: string; position: number; padded: number },
): HistoryFact[] {
  const count = Math.min(reached - at.position - events.length, mostNameless - at.padded, namelessPerCommit);
  const origin = { time: at.time, correlationid: randomUUID() };
  return Array<HistoryFact>(Math.max(0, count)).fill({
    type: 'mcptt.event.undone.v1',
    subject: publisher,
    ...origin,
    data: {},
  });
}

/** A record of each event, then what sets other services right, then the summary. */
export function factsOfLoss<S extends Tables<S>, F extends Fact>(
  { publisher, model }: { publisher: Publisher; model: Model<S, F> },
  { events, keptUpTo, complete }: Undone<F & Stored>,
  { state, time, position, padded }: { state: S; time: string; position: number; padded: number },
): (F | HistoryFact)[] {
  const origin = { time, correlationid: randomUUID() };
  const summary: LossFact = {
    type: 'mcptt.history.undone.v1',
    subject: publisher,
    ...origin,
    data: {
      service: publisher,
      keptUpTo: Math.min(keptUpTo, position - padded),
      events: events.length + padded,
      complete,
      commands: commandsIn(events),
    },
  };
  return [
    ...events.map((event) => recordOf(event, time)),
    ...(model.restate?.(state, events, origin, lossOf(summary)) ?? []),
    summary,
  ];
}

/** It is found by the same searches as the event would have been. */
function recordOf(event: CloudEvent, time: string): HistoryFact {
  const { subject, correlationid, actor, data } = event;
  const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  return {
    type: 'mcptt.event.undone.v1',
    subject,
    time,
    correlationid,
    data: {
      event: { ...event },
      groupId: text(data.groupId),
      episodeId: text(data.episodeId),
      userIds: [...new Set([actor, data.userId].flatMap((id) => text(id) ?? []))],
    },
  };
}

function commandsIn(events: CloudEvent[]): UndoneCommand[] {
  const commands = new Map<string, UndoneCommand>();
  for (const { correlationid: flowId, type, subject, actor, time, data } of events) {
    const urgent = data.episodeId !== undefined;
    // Each member's answer is a command of theirs, although it is in the flow of the raise.
    const key = `${flowId} ${actor ?? ''}`;
    if (Number(urgent) > Number(commands.get(key)?.urgent ?? -1))
      commands.set(key, { flowId, type, subject, actor, time, urgent });
  }
  const rankOf = ({ urgent, actor }: UndoneCommand): number => (urgent ? 0 : actor ? 1 : 2);
  return [...commands.values()].sort((one, other) => rankOf(one) - rankOf(other)).slice(0, mostCommands);
}
