/** What leaves the system as evidence: exports of the trail, and signed checkpoints of it. */
import { z } from 'zod';
import { EventQuery } from './audit.js';

export const TrailFilter = EventQuery.omit({ cursor: true, limit: true });
export type TrailFilter = z.infer<typeof TrailFilter>;

export const TrailExportQuery = TrailFilter.extend({ format: z.enum(['jsonl', 'csv']).default('jsonl') });
export type TrailExportQuery = z.infer<typeof TrailExportQuery>;

export const Checkpoint = z.object({
  format: z.literal(1),
  position: z.int().min(0).meta({ description: 'How many events the trail held.' }),
  hash: z.string().meta({ description: "The last one's hash." }),
  time: z.string(),
  publicKey: z.string().meta({ description: 'Ed25519, as PEM.' }),
  signature: z
    .string()
    .meta({ description: 'In base64, over `mcptt checkpoint 1 <position> <hash> <time>`.' }),
});
export type Checkpoint = z.infer<typeof Checkpoint>;
