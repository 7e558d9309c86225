import type { Fact } from '@mcptt/contracts';
import type { Journal } from './journal.js';
import { HistoryChanged, pruneReceipts } from './log.js';
import type { Tables } from './model.js';
import { saveSnapshot, tablesOf } from './snapshots.js';
import { pause } from './waiting.js';
import type { Workers } from './workers.js';

const longestSnapshotRestMs = 20_000;
const idleMs = 60_000;
const proveEveryMs = 1_000;

/** A journal's background work. */
export function keepUp<S extends Tables<S>, F extends Fact>(journal: Journal<S, F>, workers: Workers): void {
  const { publisher, database, model, watch, snapshotEvery = 5_000 } = journal.options;

  workers.start('log follower', async (signal) => {
    const { mark } = journal;
    await watch.beyond(publisher, mark.position, signal);
    if (watch.head(publisher) > journal.position) await journal.current(true);
    // No news for a while: look, in case a wake-up was lost.
    if (journal.mark !== mark || signal.aborted) return;
    await watch.read(database, publisher, mark).catch((error: unknown) => {
      if (error instanceof HistoryChanged) return journal.current(true);
      throw error;
    });
  });

  workers.start('record of losses', async (signal) => {
    if (await journal.until(() => journal.hasUnrecordedLoss, idleMs, signal)) await journal.recordOwnLoss();
  });

  // On a quiet night, the first to find that the database is read-only must not be an emergency.
  workers.start('trial commits', async (signal) => {
    if (journal.health.isInDoubt(proveEveryMs)) await journal.proveCommit();
    await pause(proveEveryMs, signal);
  });

  /** A larger state is saved less often, which keeps the cost per event constant. */
  const snapshotIsDue = (state: S): boolean => {
    const entries = tablesOf(state).reduce((sum, [, table]) => sum + table.size, 0);
    return journal.position - journal.snapshotPosition >= Math.max(snapshotEvery, entries / 4);
  };
  workers.start('snapshots', async (signal) => {
    if (!(await journal.until(snapshotIsDue, idleMs, signal))) return;
    const { mark, state } = journal;
    const startedAt = performance.now();
    await saveSnapshot(database, model.version, { mark, state });
    journal.snapshotPosition = Math.min(mark.position, journal.position);
    // However fast the log grows, snapshots take a small share of the time.
    await pause(Math.min(20 * (performance.now() - startedAt), longestSnapshotRestMs), signal);
  });

  workers.start('receipt pruning', async (signal) => {
    if (!(await pruneReceipts(database))) await pause(idleMs, signal);
  });
}
