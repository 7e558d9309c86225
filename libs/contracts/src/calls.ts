import { z } from 'zod';

/** Lowest rank first (rule 1). */
export const callTypes = ['normal', 'imminent-peril', 'emergency', 'system'] as const;
export const CallType = z.enum(callTypes);
export type CallType = z.infer<typeof CallType>;

export function outranks(one: CallType, other: CallType): boolean {
  return callTypes.indexOf(one) > callTypes.indexOf(other);
}

/** The two states a group can be in, named by the call type that raises each. */
export type GroupStateType = 'imminent-peril' | 'emergency';

export const Ids = z.array(z.string());

export const Warning = z.object({ code: z.string(), detail: z.string() }).meta({ id: 'Warning' });
export type Warning = z.infer<typeof Warning>;

export const Location = z.object({
  latitude: z.number().min(-90).max(90),
  longitude: z.number().min(-180).max(180),
});
export type Location = z.infer<typeof Location>;

export const Raised = z
  .object({
    episodeId: z.string(),
    initiator: z.string().meta({ description: 'The earliest initiator who has not withdrawn.' }),
    initiators: Ids,
    since: z.string(),
  })
  .meta({ id: 'Raised' });
export type Raised = z.infer<typeof Raised>;

export const Call = z
  .object({
    id: z.string(),
    kind: z.enum(['group', 'private']),
    groupId: z.string().optional(),
    type: CallType,
    state: z.enum(['establishing', 'established', 'ended']),
    originator: z.string(),
    participants: Ids,
    talker: z.string().nullable(),
    raised: Raised.nullable(),
  })
  .meta({ id: 'Call' });
export type Call = z.infer<typeof Call>;

export const GroupState = z
  .object({
    groupId: z.string(),
    emergency: Raised.nullable(),
    imminentPeril: Raised.nullable(),
    affiliated: Ids,
    callId: z.string().nullable(),
  })
  .meta({ id: 'GroupState' });
export type GroupState = z.infer<typeof GroupState>;

export const UserState = z
  .object({
    userId: z.string(),
    emergency: Raised.nullable(),
    alerts: z.array(z.unknown()),
    affiliations: Ids,
    selectedGroup: z.string().nullable(),
    functionalAliases: Ids,
  })
  .meta({ id: 'UserState' });
export type UserState = z.infer<typeof UserState>;

export const Floor = z.object({
  result: z.enum(['granted', 'queued', 'denied', 'released', 'unavailable']),
  position: z.int().optional(),
});
export type Floor = z.infer<typeof Floor>;

export const CallResult = z
  .object({ flowId: z.string(), call: Call, floor: Floor.optional(), warnings: z.array(Warning) })
  .meta({ id: 'CallResult' });
export type CallResult = z.infer<typeof CallResult>;

export const GroupCancelResult = z.object({ flowId: z.string(), state: GroupState });
export type GroupCancelResult = z.infer<typeof GroupCancelResult>;

export const UserCancelResult = z.object({ flowId: z.string(), state: UserState });
export type UserCancelResult = z.infer<typeof UserCancelResult>;
