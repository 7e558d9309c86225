import { publishers, type Publisher } from '@mcptt/contracts';
import pg from 'pg';
import type { LogWatch } from './log-watch.js';
import { Wakeup } from './waiting.js';
import type { Work } from './workers.js';

const channel = 'mcptt_log';
const probeMs = 5_000;

/**
 * Carries a watch's wake-ups between processes by LISTEN and NOTIFY. They are sent after the commit and
 * coalesced, because a NOTIFY inside a transaction serialises every commit on the server.
 */
export function shareLogSignals(url: string, watch: LogWatch): Work {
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
    client.on('notification', ({ payload = '' }) => {
      const [name, position] = payload.split(' ');
      const publisher = publishers.find((known) => known === name);
      if (publisher && Number.isSafeInteger(Number(position))) watch.reached(publisher, Number(position));
    });

    try {
      await client.connect();
      await client.query(`SET synchronous_commit = off; LISTEN ${channel}`);
      while (!signal.aborted) {
        const payloads = [...unsent].map((entry) => entry.join(' '));
        unsent.clear();
        // With nothing to send this is a probe: a listening connection can die without an error.
        await client.query('SELECT pg_notify($1, payload) FROM unnest($2::text[]) AS payload', [
          channel,
          payloads,
        ]);
        healthy();
        await changed.until(() => lost || unsent.size > 0, probeMs, signal);
      }
    } finally {
      await client.end();
    }
  };
}
