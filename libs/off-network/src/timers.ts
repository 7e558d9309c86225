/** What a machine is told of the world. */
export interface Moment {
  /** Milliseconds on a steady clock, for timers. */
  now: number;
  /** Seconds since 1970 by this device's calendar, which may be wrong. */
  seconds: number;
  /** From 0 up to 1. */
  random: () => number;
}

/** When each running timer expires. */
export type Timers<Name extends string> = Partial<Record<Name, number>>;

export function earliest(timers: Timers<string>): number {
  return Math.min(...Object.values(timers).map((at) => at ?? Infinity));
}

/** Stops each timer that has expired and gives its name, earliest first. One that is stopped meanwhile is passed over. */
export function* expired<Name extends string>(timers: Timers<Name>, now: number): Iterable<Name> {
  while (earliest(timers) <= now) {
    const name = (Object.keys(timers) as Name[]).find((key) => timers[key] === earliest(timers));
    if (!name) return;
    timers[name] = undefined;
    yield name;
  }
}
