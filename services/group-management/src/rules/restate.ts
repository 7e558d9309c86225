import type { DirectoryFact, EntryKind, Origin } from '@mcptt/contracts';
import { entryOf, type Directory, type Listed } from './directory.js';
import { factOf } from './import.js';
import { deleted } from './write.js';

/** Call control may have acted on an undone change, so each entry that had one is stated again as it now is. */
export function restate(directory: Directory, undone: DirectoryFact[], origin: Origin): DirectoryFact[] {
  const touched = new Map<string, DirectoryFact>();
  for (const { type, subject } of undone) {
    const kind = /^mcptt\.(user|group|functional-alias)\.(?:saved|deleted)\./.exec(type)?.[1] as
      EntryKind | undefined;
    if (!kind) continue;
    const entry = entryOf(directory, kind, subject);
    const fact = entry ? factOf(origin, { kind, entry } as Listed) : deleted[kind](origin, subject);
    if (fact.type === 'mcptt.user.deleted.v1') fact.data.neverMade = true;
    touched.set(`${kind} ${subject}`, fact);
  }
  return [...touched.values()];
}
