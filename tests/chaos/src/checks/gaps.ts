import type { Frame, Snapshot } from '@mcptt/contracts';

/** What lies between a listener's snapshot and the frame before it. Nothing else may be missed. */
export interface Gap {
  snapshot: Snapshot;
  from: number;
  until: number;
  /** Whether the news of the event at this position fell into it. */
  hides(position: number): boolean;
}

/** A stream's first snapshot closes no gap: the radios listen before anything happens. */
export function gapsIn(frames: Frame[]): Gap[] {
  return frames.flatMap((snapshot, index): Gap[] => {
    const last = frames[index - 1];
    if (snapshot.type !== 'snapshot' || !last) return [];
    // An event can make several frames, and a connection can break between them.
    const first = parseInt(last.cursor) + (last.type === 'snapshot' ? 1 : 0);
    const hides = (position: number): boolean => first <= position && position <= parseInt(snapshot.cursor);
    return [{ snapshot, from: Date.parse(last.time), until: Date.parse(snapshot.time), hides }];
  });
}
