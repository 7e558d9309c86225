import type { DirectoryFact, EntryKind, Origin } from '@mcptt/contracts';
import { entryOf, type Directory } from './directory.js';
import { deleted, saved } from './write.js';

/** Call control may have acted on an undone change, so each entry that had one is stated again as it now is. */
export function restate(directory: Directory, undone: DirectoryFact[], origin: Origin): DirectoryFact[] {
  const touched = new Map<string, DirectoryFact>();
  const stated = <Kind extends EntryKind>(kind: Kind, id: string): DirectoryFact => {
    const entry = entryOf(directory, kind, id);
    return entry ? saved[kind](origin, entry) : deleted[kind](origin, id);
  };
  for (const { type, subject } of undone) {
    const [, kind] = /^mcptt\.(user|group|functional-alias)\.(?:saved|deleted)\./.exec(type) ?? [];
    if (kind) touched.set(`${kind} ${subject}`, stated(kind as EntryKind, subject));
  }
  return [...touched.values()];
}
