import { fixOf, newerFix, type Fix, type Location } from '@mcptt/contracts';

/** A place that someone gave, and when they gave it. */
export interface Report {
  location?: Location;
  time: string;
}

/** Rule 21, as call control applies it to the live state. The place is shown as it was stored. */
export function newestFix(reports: Report[]): { location?: Location } {
  let held: Fix | undefined;
  let shown: Location | undefined;
  for (const { location, time } of reports) {
    const newer = newerFix(held, fixOf(location, time), time);
    if (newer !== held) [held, shown] = [newer, location];
  }
  return shown ? { location: shown } : {};
}
