import type { Publisher } from '@mcptt/contracts';
import { listenAndNotify } from './listening.js';
import type { LogWatch } from './log-watch.js';
import { Wakeup } from './waiting.js';
import type { Work } from './workers.js';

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

  const listening = {
    channels: followed.map(channelOf),
    changed,
    hasUnsent: () => unsent.size > 0,
    take(channel: string, position: string): void {
      const publisher = followed.find((each) => channelOf(each) === channel);
      if (publisher && Number.isSafeInteger(Number(position))) watch.reached(publisher, Number(position));
    },
    drain(): [string, string][] {
      const signals = [...unsent].map(([publisher, at]): [string, string] => [
        channelOf(publisher),
        String(at),
      ]);
      unsent.clear();
      return signals;
    },
  };
  return (signal, healthy) => listenAndNotify(url, { ...listening, sent: healthy }, signal);
}
