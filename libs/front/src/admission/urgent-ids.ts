import type { Notification } from '@mcptt/contracts';
import { LRUCache } from 'lru-cache';

export function isUrgent({ type, call, alert, raise }: Notification): boolean {
  return (
    (call !== undefined && call.type !== 'normal') ||
    alert !== undefined ||
    raise !== undefined ||
    type === 'group.state-changed' ||
    type === 'user.state-changed'
  );
}

/** The ids of priority calls and of their flows, as notifications show them. Nobody can guess one. */
export class UrgentIds {
  private readonly ids = new LRUCache<string, true>({ max: 10_000 });

  note(frame: Notification): void {
    const { flowId, call, acknowledge } = frame;
    const urgent = isUrgent(frame);
    if (urgent && flowId && acknowledge) this.ids.set(flowId, true);
    if (call && urgent) this.ids.set(call.id, true);
    else if (call) this.ids.delete(call.id);
  }

  has(id: string | undefined): boolean {
    return id !== undefined && this.ids.has(id);
  }
}
