import { z } from 'zod';

export const Gap = z
  .object({
    source: z.string(),
    missing: z.int().meta({ description: 'Published events that have not come, and are not yet fetched.' }),
    recovered: z.int().meta({ description: "How many were ever fetched from the source's log instead." }),
    recoveredAt: z.string().nullable(),
  })
  .meta({ id: 'Gap' });
export type Gap = z.infer<typeof Gap>;

export const ServiceStatus = z
  .object({
    parked: z.int().meta({ description: 'Messages set aside because they could not be handled.' }),
    failing: z
      .record(z.string(), z.string())
      .meta({ description: 'Background work that is failing, with its last error.' }),
    warnings: z
      .record(z.string(), z.string())
      .meta({ description: 'What an operator should mend before it fails.' }),
    fault: z.string().optional().meta({ description: 'Why it cannot commit, if it cannot.' }),
    gaps: z.array(Gap).meta({ description: 'For each source of which Kafka has failed to bring events.' }),
  })
  .meta({ id: 'ServiceStatus' });
export type ServiceStatus = z.infer<typeof ServiceStatus>;

export const SystemStatus = z.object({
  services: z.record(z.string(), ServiceStatus.nullable()),
  ready: z.boolean().meta({ description: 'Whether this gateway can take an emergency.' }),
  cause: z.string().optional().meta({ description: 'Why not.' }),
});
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
