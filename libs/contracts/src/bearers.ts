import { z } from 'zod';
import { CallType } from './calls.js';
import { Id, PageQuery, Text } from './input.js';

export const BearerPriority = z
  .strictObject({
    resPrio: z
      .string()
      .regex(/^PRIO_([1-9]|1[0-6])$/, 'must be PRIO_1 (lowest) to PRIO_16 (highest)')
      .meta({ description: 'TS 29.514 reservation priority: PRIO_16 is the highest.' }),
    qci: z.int().min(1).max(255).meta({ description: 'The QCI or 5QI expected of the network.' }),
    arp: z
      .int()
      .min(1)
      .max(15)
      .meta({ description: 'The ARP level expected of the network: 1 is the highest.' }),
  })
  .meta({ id: 'BearerPriority' });
export type BearerPriority = z.infer<typeof BearerPriority>;

const maxBearers = z.int().min(0).nullable();

export const BearerPolicy = z
  .object({ levels: z.record(CallType, BearerPriority), maxBearers })
  .meta({ id: 'BearerPolicy' });
export type BearerPolicy = z.infer<typeof BearerPolicy>;

/** What is left out takes its default. */
export const BearerPolicyInput = z.strictObject({
  levels: z.partialRecord(CallType, BearerPriority.partial()).default({}),
  maxBearers: maxBearers.default(null),
});
export type BearerPolicyInput = z.infer<typeof BearerPolicyInput>;

export const Bearer = z
  .object({
    userId: z.string(),
    callId: z.string(),
    level: CallType,
    ...BearerPriority.shape,
    status: z
      .enum(['policy-only'])
      .meta({ description: '`policy-only`: decided here, not sent to a network.' }),
  })
  .meta({ id: 'Bearer' });
export type Bearer = z.infer<typeof Bearer>;

export const BearerQuery = PageQuery.extend({ callId: Text.optional(), userId: Id.optional() });
export type BearerQuery = z.infer<typeof BearerQuery>;
