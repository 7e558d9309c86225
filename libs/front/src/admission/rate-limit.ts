import type { Caller, Problem } from '@mcptt/contracts';
import { Allowance, Host } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';

const burstSeconds = 5;
/** Whoever has a role speaks for a control room or a whole directory. */
const timesWithRole = 20;
/** No hand presses one button more often. */
const pressesPerSecond = 5;

export const rateLimited: Problem = {
  code: 'rate-limited',
  detail: 'You are sending too many requests; nothing was done.',
};

/** An integrator's requests count for the user on whose behalf they are made. */
@Injectable()
export class RateLimit {
  private readonly allowances = new LRUCache<string, Allowance>({ max: 50_000 });

  constructor(private readonly host: Host) {}

  allows({ userId, roles }: Caller, now = performance.now()): boolean {
    return this.take(userId, this.host.settings.rateLimit * (roles.length > 0 ? timesWithRole : 1), now);
  }

  /** Each urgent thing that a user may ask has an allowance of its own: the first always passes, and a loop does not. */
  excuses({ userId }: Caller, what: object, now = performance.now()): boolean {
    return this.take(`${userId} ${JSON.stringify(what)}`, pressesPerSecond, now);
  }

  private take(name: string, perSecond: number, now: number): boolean {
    const key = `${perSecond} ${name}`;
    let allowance = this.allowances.get(key);
    if (!allowance) {
      allowance = new Allowance({ everyMs: 1000 / perSecond, burst: perSecond * burstSeconds });
      this.allowances.set(key, allowance);
    }
    return allowance.take(now);
  }
}
