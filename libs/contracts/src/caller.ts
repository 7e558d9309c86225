import { z } from 'zod';
import { Id } from './input.js';

export const Role = z.enum(['admin', 'monitor', 'integrator']);
export type Role = z.infer<typeof Role>;

/** Who asks, as the gateway has authenticated them. */
export interface Caller {
  userId: string;
  roles: readonly Role[];
  /** The integrator that acts on the user's behalf. */
  integrator?: string;
  idempotencyKey?: string;
}

export function isAdmin(caller: Caller): boolean {
  return caller.roles.includes('admin');
}

export function seesAll(caller: Caller): boolean {
  return isAdmin(caller) || caller.roles.includes('monitor');
}

export const maxTokenSeconds = 366 * 24 * 3600;

export const TokenRequest = z.strictObject({
  subject: Id,
  roles: z.array(Role).max(16).default([]),
  ttlSeconds: z
    .int()
    .min(1)
    .max(maxTokenSeconds)
    .default(12 * 3600),
});
export type TokenRequest = z.infer<typeof TokenRequest>;

export const IssuedToken = z.object({ token: z.string(), expiresAt: z.string() });
export type IssuedToken = z.infer<typeof IssuedToken>;
