import type { CloudEvent, Fact } from '@mcptt/contracts';
import type { Journal, Tables } from '@mcptt/event-store';

/** A consumer's `handle` that decides on each event once: its receipt commits together with the facts it caused. */
export function reactOnce<S extends Tables<S>, F extends Fact, E extends CloudEvent>(
  journal: Journal<S, F>,
  react: (state: S, event: E, time: string) => F[],
): (events: E[]) => Promise<unknown> {
  return (events) =>
    journal.executeAll(
      events.map((event) => ({
        once: { key: event.id, fingerprint: '' },
        decide: (state, time) => ({ facts: react(state, event, time), answer: null }),
      })),
      // An emergency may be waiting for it, and a consumer has one batch waiting at a time.
      true,
    );
}
