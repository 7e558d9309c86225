import { z } from 'zod';

/** How the simulated PCF behaves. A change names only the fields that it changes. */
export const Behaviour = z.strictObject({
  /**
   * `slow` acts and answers after `delayMs`, even if the AF has given up by then. `silent` never answers.
   * `refusing` answers with `refusal`. `forgetful` loses an app session when it is next asked about it.
   */
  mode: z.enum(['normal', 'slow', 'silent', 'refusing', 'forgetful']),
  delayMs: z.int().min(0).max(600_000),
  refusal: z.strictObject({
    status: z.int().min(400).max(599),
    cause: z.string().optional(),
    retryAfter: z.int().min(0).optional(),
  }),
  /** What the simulated radio network says of each request. */
  allocation: z.enum(['success', 'failure', 'none']),
  /** The habits of an open-source PCF, as read in its source. */
  dialect: z.enum(['3gpp', 'open5gs', 'free5gc']),
});
export type Behaviour = z.infer<typeof Behaviour>;

export const wellBehaved: Behaviour = {
  mode: 'normal',
  delayMs: 2_000,
  refusal: { status: 403, cause: 'REQUESTED_SERVICE_NOT_AUTHORIZED' },
  allocation: 'success',
  dialect: '3gpp',
};
