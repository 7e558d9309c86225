import type { Caller } from '@mcptt/contracts';
import { LRUCache } from 'lru-cache';

const burstSeconds = 5;
/** Whoever has a role speaks for a control room or a whole directory. */
const timesWithRole = 20;

/** A token bucket for each user. An integrator's requests count for the user on whose behalf they are made. */
export class RateLimit {
  private readonly buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 50_000 });

  constructor(private readonly perSecond: number) {}

  allows({ userId, roles }: Caller, now = performance.now()): boolean {
    const rate = this.perSecond * (roles.length > 0 ? timesWithRole : 1);
    const { tokens = Infinity, at = now } = this.buckets.get(userId) ?? {};
    const available = Math.min(tokens + (rate * (now - at)) / 1000, rate * burstSeconds);
    this.buckets.set(userId, { tokens: available >= 1 ? available - 1 : available, at: now });
    return available >= 1;
  }
}
