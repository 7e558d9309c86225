import type { Publisher } from '@mcptt/contracts';
import pg from 'pg';
import type { LogWatch } from './log-watch.js';
import { Wakeup } from './waiting.js';
import type { Work } from './workers.js';

const probeMs = 5_000;
const channelOf = (publisher: Publisher): string => `mcptt ${publisher}`;

/**
 * Carries a watch's wake-ups between processes by LISTEN and NOTIFY. They are sent after the commit and
 * coalesced, because a NOTIFY inside a transaction serialises every commit on the server.
 * Each log has a channel, so that a commit wakes only the processes that have it among their `followed`.
 */
export function shareLogSignals(url: string, watch: LogWatch, followed: readonly Publisher[]): Work {
  const unsent = new Map<Publisher, number>();
  const changed = new Wakeup();
  watch.tellOthers = (publisher, position) => {
    unsent.set(publisher, position);
    changed.wake();
  };

  return async (signal, healthy) => {
    const client = new pg.Client({
      connectionString: url,
      connectionTimeoutMillis: probeMs,
      query_timeout: probeMs,
    });
    let lost = false;
    client.on('error', () => {
      lost = true;
      changed.wake();
    });
    client.on('notification', ({ channel, payload: position }) => {
      const publisher = followed.find((each) => channelOf(each) === channel);
      if (publisher && Number.isSafeInteger(Number(position))) watch.reached(publisher, Number(position));
    });

    try {
      await client.connect();
      await client.query('SET synchronous_commit = off');
      for (const publisher of followed) await client.query(`LISTEN "${channelOf(publisher)}"`);
      while (!signal.aborted) {
        const signals = [[...unsent.keys()].map(channelOf), [...unsent.values()]];
        unsent.clear();
        // With nothing to send this is a probe: a listening connection can die without an error.
        await client.query(
          'SELECT pg_notify(channel, payload) FROM unnest($1::text[], $2::text[]) AS s (channel, payload)',
          signals,
        );
        healthy();
        await changed.until(() => lost || unsent.size > 0, probeMs, signal);
      }
    } finally {
      await client.end();
    }
  };
}
