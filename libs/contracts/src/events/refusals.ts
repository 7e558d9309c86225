import { z } from 'zod';
import { CallType, RaiseType } from '../calls.js';
import { Location } from '../location.js';
import type { Problem } from '../problem.js';
import type { FactOf, Origin } from './envelope.js';

/** What was asked, as the trail says it if the answer is no. */
const Attempt = z.object({
  request: z.string(),
  groupId: z.string().optional(),
  userId: z.string().optional(),
  to: z.string().optional(),
  functionalAlias: z.string().optional(),
  requestedType: CallType.optional(),
  location: Location.optional(),
});
export type Attempt = z.infer<typeof Attempt>;

/** What the attempt would have raised, if anything. */
export function raiseTypeOf({ request, requestedType }: Attempt): RaiseType | undefined {
  return RaiseType.safeParse(request === 'alert' ? request : requestedType).data;
}

export const refusalEvents = {
  'mcptt.request.refused.v1': Attempt.extend({ code: z.string(), detail: z.string() }),
};

export function refusalFact(
  origin: Origin,
  attempt: Attempt,
  { code, detail }: Problem,
): FactOf<typeof refusalEvents> {
  const subject = attempt.groupId ?? attempt.userId ?? origin.actor ?? '';
  return { type: 'mcptt.request.refused.v1', subject, ...origin, data: { ...attempt, code, detail } };
}
