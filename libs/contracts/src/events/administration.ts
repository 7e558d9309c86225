import { z } from 'zod';
import { BearerPolicy, BearerPriority } from '../bearers.js';
import { Role } from '../caller.js';
import { CallType, Ids } from '../calls.js';
import { Group, User } from '../directory.js';
import type { FactOf } from './envelope.js';
import { stepFields } from './flows.js';
import { refusalEvents } from './refusals.js';

const id = z.string();

export const gatewayEvents = {
  ...refusalEvents,
  'mcptt.token.issued.v1': z.object({ userId: id, tokenId: id, roles: z.array(Role), expiresAt: z.string() }),
};
export type GatewayFact = FactOf<typeof gatewayEvents>;

export const directoryEvents = {
  'mcptt.user.saved.v1': z.object({ userId: id, user: User }),
  'mcptt.user.deleted.v1': z.object({ userId: id }),
  'mcptt.group.saved.v1': z.object({ groupId: id, group: Group }),
  'mcptt.group.deleted.v1': z.object({ groupId: id }),
};
export type DirectoryFact = FactOf<typeof directoryEvents & typeof refusalEvents>;

export const bearerPolicyEvents = {
  ...refusalEvents,
  'mcptt.bearer-policy.changed.v1': z.object({ policy: BearerPolicy }),
  /** The verdict: the call's bearers are now at `level`. */
  'mcptt.bearers.adjusted.v1': z.object({
    ...stepFields,
    groupId: id,
    callId: id,
    level: CallType,
    priority: BearerPriority,
    admitted: Ids,
    released: Ids,
  }),
  'mcptt.bearers.user-raised.v1': z.object({ userId: id, priority: BearerPriority }),
  'mcptt.bearers.user-lowered.v1': z.object({ userId: id }),
};
export type BearerPolicyFact = FactOf<typeof bearerPolicyEvents>;
