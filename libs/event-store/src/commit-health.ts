import { isPermanent, sqlState } from './database.js';

/** Longer than this, and an emergency is as good as not taken. */
export const slowCommitMs = 3_000;

/** What is wrong with the database, in words that anyone may be told. */
export function describeOutage(error: unknown): string {
  const state = sqlState(error);
  if (state === '25006') return 'The database is read-only.';
  if (state === '53100') return "The database's disk is full.";
  // Class 57 and a lost connection say nothing more.
  return !state || /^(08|57)/.test(state)
    ? 'The database did not answer.'
    : `The database refuses to commit (SQLSTATE ${state}).`;
}

/** Whether commits work, judged by the last that wrote anything. */
export class CommitHealth {
  private failure?: string;
  private busySince = Infinity;
  private wroteAt = -Infinity;

  get fault(): string | undefined {
    if (performance.now() - this.busySince < slowCommitMs) return this.failure;
    return this.failure ?? 'The database is not confirming commits; a synchronous standby may be missing.';
  }

  /** Whether nothing has been written for so long, or the last try failed. */
  isInDoubt(afterMs: number): boolean {
    return this.failure !== undefined || performance.now() - this.wroteAt >= afterMs;
  }

  /** `commit` tells whether it wrote. */
  async observe(commit: () => Promise<boolean>): Promise<void> {
    this.busySince = performance.now();
    try {
      if (await commit()) [this.failure, this.wroteAt] = [undefined, performance.now()];
    } catch (error) {
      // Bad data fails its own commit only. But a server that has run out of transaction ids says 54000 too.
      if (!isPermanent(error) || sqlState(error) === '54000') this.failure = describeOutage(error);
      throw error;
    } finally {
      this.busySince = Infinity;
    }
  }
}
