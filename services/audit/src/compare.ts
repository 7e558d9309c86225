/** Compares the trail with the services' logs. Either may be the one that was changed. */
import { isDeepStrictEqual } from 'node:util';
import { positionOf, publishers, sourceOf } from '@mcptt/contracts';
import type { CloudEvent, Publisher, Verification } from '@mcptt/contracts';
import { eventsPerRead, type Sql } from '@mcptt/event-store';
import type { Logs } from '@mcptt/runtime';
import { notOnRecord } from './undone.js';

export type Comparison = Pick<Verification, 'firstBroken' | 'unchecked'>;

/** An event that was committed less than this before the check began may simply be on its way. */
const underWayMs = 5_000;

interface Held {
  /** In the chain. */
  position: number;
  event: CloudEvent;
}

class Unreadable extends Error {}

function unreadable(cause: unknown): never {
  throw new Unreadable('a log cannot be read', { cause });
}

/** It looks at the chain up to `position`, which is where that ended at `time`. */
export async function compareWithLogs(
  sql: Sql,
  logs: Logs,
  chain: { position: number; time: number },
): Promise<Comparison> {
  let result: Comparison = {};
  for (const source of publishers) {
    try {
      result = { ...result, ...(await compareWith(sql, logs, source, chain)) };
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      result.unchecked = [...(result.unchecked ?? []), source];
    }
    if (result.firstBroken) break;
  }
  return result;
}

async function compareWith(
  sql: Sql,
  logs: Logs,
  source: Publisher,
  chain: { position: number; time: number },
): Promise<Comparison> {
  const { head } = await logs.describe(source).catch(unreadable);
  for (let after = 0; after < head;) {
    const logged = (await logs.read(source, after).catch(unreadable)).filter(
      (event) => positionOf(event) <= head,
    );
    const hole = logged.findIndex((event, index) => positionOf(event) !== after + index + 1);
    if (hole >= 0 || logged.length === 0)
      return {
        firstBroken: {
          reason: `Event ${after + Math.max(hole, 0) + 1} of the log of ${source} is missing or out of place.`,
        },
      };

    const held = await readHeld(sql, source, [after, after + logged.length], chain.position);
    for (const event of logged) {
      const [copy, name] = [
        held.get(event.id),
        `event ${positionOf(event)} of the log of ${source} (${event.type})`,
      ];
      held.delete(event.id);
      if (copy && !isDeepStrictEqual(copy.event, event))
        return {
          firstBroken: {
            position: copy.position,
            eventId: event.id,
            reason: `The trail differs from ${name}.`,
          },
        };
      if (!copy && Date.parse(event.time) < chain.time - underWayMs)
        return { firstBroken: { eventId: event.id, reason: `The trail lacks ${name}.` } };
    }
    const firstBroken = await findStray(sql, source, held);
    if (firstBroken) return { firstBroken };
    after += logged.length;
  }

  // The log's head was read after the chain's, so nothing in the chain can rightly be beyond it.
  const firstBroken = await findStray(
    sql,
    source,
    await readHeld(sql, source, [head, Infinity], chain.position),
  );
  return firstBroken ? { firstBroken } : {};
}

/** By id. A position has several events if the log has lost some. */
async function readHeld(
  sql: Sql,
  source: Publisher,
  [after, upTo]: [number, number],
  chainEnd: number,
): Promise<Map<string, Held>> {
  const rows = await sql.query<{ position: number; event: string }>(
    `SELECT position::float8, event FROM trail
     WHERE source = $1 AND source_position > $2 AND source_position <= $3 AND position + 0 <= $4
     ORDER BY source_position LIMIT ${20 * eventsPerRead}`,
    [sourceOf(source), after, Math.min(upTo, Number.MAX_SAFE_INTEGER), chainEnd],
  );
  const held = rows.map(({ position, event }) => ({ position, event: JSON.parse(event) as CloudEvent }));
  return new Map(held.map((each) => [each.event.id, each]));
}

async function findStray(
  sql: Sql,
  source: Publisher,
  unlogged: Map<string, Held>,
): Promise<Comparison['firstBroken']> {
  const [stray] = await notOnRecord(
    sql,
    [...unlogged.values()].map(({ event }) => event),
  );
  return (
    stray && {
      position: unlogged.get(stray.id)?.position,
      eventId: stray.id,
      reason: `The log of ${source} lacks its event ${positionOf(stray)} (${stray.type}), which the trail has.`,
    }
  );
}
