import type { Frame, Steps } from '@mcptt/contracts';
import { unhurried } from '@mcptt/event-store';
import type { Listener } from './listener.js';

/**
 * Devices with urgent news are written to at once, and the others in slices, which an emergency can overtake.
 * A device gets all that is waiting for it together, so its frames stay in order.
 */
export class FanOut {
  private readonly waiting = new Map<Listener, Frame[]>();
  private readonly urgent = new Set<Listener>();
  private flowing = false;

  add(listener: Listener, frame: Frame, urgent: boolean): void {
    const frames = this.waiting.get(listener);
    if (frames) frames.push(frame);
    else this.waiting.set(listener, [frame]);
    if (urgent) this.urgent.add(listener);
  }

  flush(): void {
    for (const listener of this.urgent) this.deliver(listener);
    this.urgent.clear();
    if (!this.flowing && this.waiting.size > 0) void unhurried(this.deliverRest());
  }

  private *deliverRest(): Steps<void> {
    this.flowing = true;
    try {
      for (const listener of this.waiting.keys()) {
        this.deliver(listener);
        yield;
      }
    } finally {
      this.flowing = false;
    }
  }

  private deliver(listener: Listener): void {
    const frames = this.waiting.get(listener) ?? [];
    this.waiting.delete(listener);
    try {
      listener.deliver(frames);
    } catch {
      // It will resume, and no other device is the worse for it.
      listener.outlet.drop();
    }
  }
}
