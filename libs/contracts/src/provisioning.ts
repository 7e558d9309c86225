import { z } from 'zod';
import { Warning } from './calls.js';
import { Flag, Text } from './input.js';

export const ImportQuery = z.strictObject({
  dryRun: Flag.optional().meta({ description: 'Say what would change, and change nothing.' }),
  encoding: Text.optional().meta({
    description: 'Of a text file that is not Unicode, such as windows-1250.',
  }),
});
export type ImportQuery = z.infer<typeof ImportQuery>;

const counts = { created: z.int(), updated: z.int(), unchanged: z.int() };
const Counts = z.object(counts).meta({ id: 'ImportCounts' });

export const mostChangesListed = 200;

export const ImportResult = z.object({
  ...counts,
  users: Counts,
  groups: Counts,
  functionalAliases: Counts,
  changes: z
    .array(
      z.object({
        kind: z.enum(['user', 'group', 'functional-alias']),
        id: z.string(),
        change: z.enum(['created', 'updated']),
        fields: z.array(z.string()).meta({ description: 'Of an update: what differs, in words.' }),
      }),
    )
    .meta({ description: `The first ${mostChangesListed}, updates first.` }),
  warnings: z.array(Warning),
});
export type ImportResult = z.infer<typeof ImportResult>;

export const DirectoryExportQuery = z.strictObject({ format: z.enum(['json', 'yaml']).default('json') });
export type DirectoryExportQuery = z.infer<typeof DirectoryExportQuery>;

/** The version of the file that an export writes. */
export const directoryFormat = 1;
