import { z } from 'zod';
import { Id, limits, Text } from './input.js';

/** The user profile's actions (TS 24.484 8.3). A user holds none by default. */
export const Permission = z.enum([
  'imminent-peril',
  'cancel-imminent-peril',
  'emergency-group-call',
  'cancel-group-emergency',
  'emergency-private-call',
  'cancel-private-emergency',
  'alert',
  'cancel-alert',
  'system-call',
]);
export type Permission = z.infer<typeof Permission>;

const Count = z.int().min(1).max(limits.groupMembers);
const DurationMs = z
  .int()
  .min(1)
  .max(366 * 24 * 3600 * 1000);
const ownId = Id.optional().meta({
  description: 'If given, the id in the path: what was read can be put back.',
});

export const UserInput = z.strictObject({
  id: ownId,
  displayName: Text.nullable().default(null),
  priority: z.int().min(0).max(255).default(0),
  permissions: z
    .array(Permission)
    .overwrite((permissions) => [...new Set(permissions)])
    .default([]),
  emergencyGroup: Id.nullable().default(null),
  imminentPerilGroup: Id.nullable().default(null),
  alertOnEmergency: z.boolean().default(false),
  maxAffiliations: z.int().min(0).max(limits.groupMembers).nullable().default(null),
  maxSimultaneousCalls: Count.nullable().default(null),
});
export const User = z.object({ ...UserInput.shape, id: z.string() }).meta({ id: 'User' });
export type User = z.infer<typeof User>;

const Member = z.strictObject({
  userId: Id,
  required: z.boolean().default(false),
  receiveOnly: z.boolean().default(false),
});

export const GroupInput = z.strictObject({
  id: ownId,
  displayName: Text.nullable().default(null),
  members: z.array(Member).max(limits.groupMembers).default([]),
  allowEmergency: z.boolean().default(true),
  allowImminentPeril: z.boolean().default(true),
  allowAlert: z.boolean().default(true),
  delivery: z.enum(['unicast', 'multicast']).default('unicast'),
  minimumToStart: z.int().min(0).max(limits.groupMembers).default(0),
  ackTimeoutMs: DurationMs.nullable().default(null),
  emergencyTimeoutMs: DurationMs.nullable().default(null),
  imminentPerilTimeoutMs: DurationMs.nullable().default(null),
  hangTimeMs: DurationMs.default(30_000),
  maxTalkMs: DurationMs.default(30_000),
});
export const Group = z.object({ ...GroupInput.shape, id: z.string() }).meta({ id: 'Group' });
export type Group = z.infer<typeof Group>;

/** One version of a directory entry. Call control has acted on a write once it holds all of its revisions. */
export interface Revision {
  kind: 'user' | 'group';
  id: string;
  revision: number;
}

export interface Written<T> {
  entry: T;
  created: boolean;
  /** Whether call control was seen to act on the write in time. */
  applied: boolean;
}

export function memberIds(group: Group | null): string[] {
  return group?.members.map((member) => member.userId) ?? [];
}
