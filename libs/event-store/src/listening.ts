import { connect } from './connection.js';
import type { Wakeup } from './waiting.js';

const probeMs = 5_000;

export interface Listening {
  channels: string[];
  take(channel: string, payload: string): void;
  /** What to send next, as `[channel, payload]`. It is asked for once the last has been sent. */
  drain(): [string, string][];
  hasUnsent(): boolean;
  /** Woken when there is something to send. */
  changed: Wakeup;
  sent(): void;
}

/** Runs one connection that does LISTEN and NOTIFY, until it is stopped or lost. */
export async function listenAndNotify(url: string, listening: Listening, signal: AbortSignal): Promise<void> {
  const { channels, changed } = listening;
  const client = await connect(url, { settings: { synchronous_commit: 'off' }, queryTimeoutMs: probeMs });
  let lost = false;
  client.on('error', () => {
    lost = true;
    changed.wake();
  });
  client.on('notification', ({ channel, payload = '' }) => listening.take(channel, payload));

  try {
    for (const channel of channels) await client.query(`LISTEN ${client.escapeIdentifier(channel)}`);
    while (!signal.aborted) {
      const unsent = listening.drain();
      // With nothing to send this is a probe: a listening connection can die without an error.
      await client.query(
        'SELECT pg_notify(channel, payload) FROM unnest($1::text[], $2::text[]) AS s (channel, payload)',
        [unsent.map(([channel]) => channel), unsent.map(([, payload]) => payload)],
      );
      listening.sent();
      await changed.until(() => lost || listening.hasUnsent(), probeMs, signal);
    }
  } finally {
    await client.end();
  }
}
