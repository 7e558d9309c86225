import { directoryFormat, type Chunk } from '@mcptt/contracts';
import { sortedKeys, unhurried } from '@mcptt/event-store';
import { setImmediate } from 'node:timers/promises';
import { entryOf, type Directory } from '../rules/directory.js';
import { sections } from '../rules/import.js';
import { kinds, writeEntry } from './document.js';

const chunkLength = 8 * 1024;

/** The directory as it stood at one moment, by id, so that two exports can be compared line by line. */
export async function* exportDirectory(directory: Directory, form: 'json' | 'yaml'): AsyncIterable<Chunk> {
  const json = form === 'json';
  let text = json ? `{\n  "format": ${directoryFormat}` : `format: ${directoryFormat}\n`;
  for (const kind of kinds) {
    const ids = await unhurried(sortedKeys(directory[kind]));
    text += json ? `,\n  "${sections[kind]}": [` : `${sections[kind]}:${ids.length > 0 ? '' : ' []'}\n`;
    for (const [index, id] of ids.entries()) {
      if (json) text += index > 0 ? ',\n' : '\n';
      text += writeEntry(kind, entryOf(directory, kind, id) ?? {}, form);
      if (text.length < chunkLength) continue;
      yield { text };
      text = '';
      await setImmediate();
    }
    if (json) text += ids.length > 0 ? '\n  ]' : ']';
  }
  yield { text: json ? `${text}\n}\n` : text };
}
