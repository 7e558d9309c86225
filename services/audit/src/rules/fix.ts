import type { Location } from '@mcptt/contracts';

/** A place that someone gave, and when they gave it. */
export interface Report {
  location?: Location & { time?: string };
  time: string;
}

/** Rule 21: the newest fix wins, and 0,0 is no fix. Of two with one time, the later in the list does. */
export function newestFix(reports: Report[]): { location?: Location } {
  let newest: { location: Location; at: number } | undefined;
  for (const { location, time } of reports) {
    if (!location || (location.latitude === 0 && location.longitude === 0)) continue;
    const at = Date.parse(location.time ?? time);
    if (!newest || at >= newest.at) newest = { location, at };
  }
  return newest ? { location: newest.location } : {};
}
