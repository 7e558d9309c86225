import type { Revision } from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import type { Host } from './host.js';

const confirmationMs = 2_000;

/** Whether call control is seen to act on a write in time. The write is stored whatever happens here. */
export async function confirmApplied(host: Host, revisions: Revision[]): Promise<boolean> {
  const answer = host.peers['call-control'].awaitDirectory({ revisions, timeoutMs: confirmationMs });
  const outcome = await within(confirmationMs, answer);
  return outcome?.ok === true && outcome.value;
}
