/** Errors that are put into a settled system on purpose, to show that the checks notice. */
import { Client } from '@mcptt/client';
import { runSql, type DistributedSystem } from '@mcptt/testing';
import type { Workload } from './workload.js';

export interface Planted {
  what: string;
  /** Of the command that it spoils. */
  mark: string;
}

export async function plantLoss(system: DistributedSystem, { history }: Workload): Promise<Planted> {
  const { flowId = '', mark = '' } =
    history.commands.findLast(({ outcome, flowId }) => outcome === 'confirmed' && flowId) ?? {};
  await runSql(system.postgres.url, 'ALTER TABLE audit.trail DISABLE TRIGGER append_only');
  await runSql(system.postgres.url, 'DELETE FROM audit.trail WHERE flow_id = $1', [flowId]);
  return { what: `a loss: flow ${flowId} is removed from the trail`, mark };
}

/**
 * The second of three presses is turned, on its way, into a request to join the call. So it is confirmed and recorded
 * under a flow of its own, and nobody is told. The third shows that it is not merely late, for streams keep their order.
 */
export async function plantSwallowedRepeat({ radios: [radio] }: Workload): Promise<Planted> {
  if (!radio) throw new RangeError('there is no radio');
  const { url, token, options } = radio.api;
  const swallowing = new Client(url, token, {
    ...options,
    fetch: (address, init) =>
      fetch(address, {
        ...init,
        body: JSON.stringify({ ...JSON.parse(init.body as string), type: 'normal' }),
      }),
  });
  const intent = { name: 'emergency', groupId: radio.person.groupIds[0] } as const;
  await radio.press(intent);
  const { mark, flowId = '' } = await radio.press(intent, swallowing);
  await radio.press(intent);
  return { what: `a swallowed repeat: flow ${flowId} is confirmed, and told to nobody`, mark };
}
