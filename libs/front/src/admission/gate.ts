export type Line = 'signalling' | 'streams' | 'ordinary';

/** Gives the place back. It may be called more than once. */
export type Leave = () => void;

interface Waiter {
  since: number;
  admit(leave: Leave | undefined): void;
}

/** In the order in which they are served. */
const lines: Record<Line, { length: number; waitMs: number }> = {
  signalling: { length: 20_000, waitMs: 10_000 },
  streams: { length: 20_000, waitMs: 8_000 },
  ordinary: { length: 4_000, waitMs: 2_000 },
};

/** A request that takes longer than this is waiting for something, and not using the processor. */
const holdMs = 250;

/**
 * Lets only so many requests work at once, and has the rest wait. That keeps every queue behind the gateway short,
 * the event loop's included, so that an emergency which skips this gate finds little in its way.
 */
export class Gate {
  private readonly waiting: Record<Line, Waiter[]> = { signalling: [], streams: [], ordinary: [] };

  constructor(private free: number) {}

  /** A place, if one is free now. */
  tryEnter(): Leave | undefined {
    if (this.free === 0) return undefined;
    this.free--;
    let left = false;
    const leave = (): void => {
      if (left) return;
      left = true;
      clearTimeout(timer);
      this.free++;
      this.serve();
    };
    const timer = setTimeout(leave, holdMs);
    return leave;
  }

  /** A place; or nothing, if the line is full or the wait too long. */
  enter(line: Line): Promise<Leave | undefined> {
    const leave = this.tryEnter();
    if (leave || this.waiting[line].length >= lines[line].length) return Promise.resolve(leave);
    return new Promise((admit) => this.waiting[line].push({ since: performance.now(), admit }));
  }

  private serve(): void {
    const now = performance.now();
    for (const line of Object.keys(lines) as Line[]) {
      const waiting = this.waiting[line];
      while (waiting[0] && now - waiting[0].since > lines[line].waitMs) waiting.shift()?.admit(undefined);
      if (this.free > 0) waiting.shift()?.admit(this.tryEnter());
    }
  }
}
