/** One thing in so long, after a burst of so many. */
export interface Pace {
  everyMs: number;
  burst: number;
}

export class Allowance {
  /** When it is whole again. */
  private restedAt = 0;

  constructor(private readonly pace: Pace) {}

  /** Whether one more is allowed now. One that is not costs nothing. */
  take(now = performance.now()): boolean {
    const { everyMs, burst } = this.pace;
    const restedAt = Math.max(this.restedAt, now);
    if (restedAt - now > everyMs * (burst - 1)) return false;
    this.restedAt = restedAt + everyMs;
    return true;
  }
}
