import { z } from 'zod';

export const ServiceStatus = z
  .object({
    parked: z.int().meta({ description: 'Messages set aside because they could not be handled.' }),
    failing: z
      .record(z.string(), z.string())
      .meta({ description: 'Background work that is failing, with its last error.' }),
    warnings: z
      .record(z.string(), z.string())
      .meta({ description: 'What an operator should mend before it fails.' }),
  })
  .meta({ id: 'ServiceStatus' });
export type ServiceStatus = z.infer<typeof ServiceStatus>;

export const SystemStatus = z.object({ services: z.record(z.string(), ServiceStatus.nullable()) });
export type SystemStatus = z.infer<typeof SystemStatus>;

export const ParkedMessage = z
  .object({
    id: z.string(),
    source: z.string(),
    error: z.string(),
    parkedAt: z.string(),
    excerpt: z.string().meta({ description: 'The start of the message.' }),
  })
  .meta({ id: 'ParkedMessage' });
export type ParkedMessage = z.infer<typeof ParkedMessage>;

export const Retried = z.object({ handled: z.int(), stillParked: z.int() });
export type Retried = z.infer<typeof Retried>;

export const Rebuilt = z.object({
  entries: z.int().meta({ description: 'How many the read model has now.' }),
  corrected: z.int().meta({ description: 'How many were not as the log says. It should be 0.' }),
});
export type Rebuilt = z.infer<typeof Rebuilt>;
