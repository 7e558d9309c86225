import { z } from 'zod';

export const ServiceStatus = z.object({
  parked: z.int().meta({ description: 'Messages set aside because they could not be handled.' }),
  failing: z
    .record(z.string(), z.string())
    .meta({ description: 'Background work that is failing, with its last error.' }),
});
export type ServiceStatus = z.infer<typeof ServiceStatus>;

export const SystemStatus = z.object({ services: z.record(z.string(), ServiceStatus.nullable()) });
export type SystemStatus = z.infer<typeof SystemStatus>;
