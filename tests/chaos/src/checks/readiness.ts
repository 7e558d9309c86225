import { honestWithinMs } from '../faults/database.js';
import type { History } from '../history.js';

export function* readinessWasHonest({ strikes }: History): Iterable<string> {
  for (const { from, readiness = [] } of strikes)
    for (const { saidNo, lastYesMs } of readiness)
      if (!saidNo || lastYesMs > honestWithinMs)
        yield `a gateway did not say no in the read-only spell of ${new Date(from).toISOString()}; its last yes came after ${lastYesMs} ms`;
}
