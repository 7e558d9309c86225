import type { Revision } from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import type { Host } from './host.js';

const confirmationMs = 2_000;
const revisionsAtOnce = 500;
/** For each part of a write that has many. */
const largeConfirmationMs = 10_000;

/** Whether call control is seen to act on a write in time. The write is stored whatever happens here. */
export async function confirmApplied(host: Host, all: Revision[]): Promise<boolean> {
  const timeoutMs = all.length > revisionsAtOnce ? largeConfirmationMs : confirmationMs;
  for (let start = 0; start < all.length; start += revisionsAtOnce) {
    const revisions = all.slice(start, start + revisionsAtOnce);
    const outcome = await within(
      timeoutMs,
      host.peers['call-control'].awaitDirectory({ revisions, timeoutMs }),
    );
    if (!outcome?.ok || !outcome.value) return false;
  }
  return true;
}
