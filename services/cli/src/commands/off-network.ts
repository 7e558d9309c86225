import { existsSync } from 'node:fs';
import { StartupError, type UploadResult } from '@mcptt/contracts';
import {
  callTypeCodes,
  decodeMonp,
  FileJournal,
  MonpError,
  monpTypes,
  uploadJournal,
} from '@mcptt/off-network';
import { connect, connectAs, subjectOf, type ConnectionOptions } from '../connection.js';
import { printable } from '../output.js';

export function decode(words: string[]): void {
  const hex = words.join('').replace(/^0x|[\s:]/gi, '');
  const stray = /[^0-9a-f]/i.exec(hex);
  if (stray)
    throw new StartupError(
      `This is not hexadecimal: character ${stray.index + 1} is ${JSON.stringify(stray[0])}.`,
    );
  if (hex.length % 2 !== 0)
    throw new StartupError(`This is not whole bytes: it has ${hex.length} hexadecimal digits.`);
  try {
    const message = decodeMonp(Buffer.from(hex, 'hex'));
    const codes = {
      typeCode: monpTypes.indexOf(message.type) + 1,
      callTypeCode: 'callType' in message ? callTypeCodes[message.callType] : undefined,
    };
    console.log(JSON.stringify({ ...message, ...codes }, null, 2));
  } catch (error) {
    throw error instanceof MonpError
      ? new StartupError(`This is not a MONP message: ${error.message}.`)
      : error;
  }
}

export async function profile(user: string | undefined, options: ConnectionOptions): Promise<void> {
  const api = connect(options);
  console.log(JSON.stringify(await api.offNetworkProfile(user ?? subjectOf(api)), null, 2));
}

export function openJournal(file: string): FileJournal {
  try {
    const journal = new FileJournal(file);
    if (journal.damagedLines.length > 0)
      console.error(
        `${file}: these lines are damaged, and were passed over: ${journal.damagedLines.join(', ')}.`,
      );
    return journal;
  } catch (cause) {
    throw new StartupError(`The journal cannot be used: ${(cause as Error).message}.`);
  }
}

export function describeUpload({ accepted, duplicates, rejected }: UploadResult): string {
  const reasons = rejected.map(({ index, detail }) => `\n  record ${index + 1}: ${printable(detail)}`);
  return `uploaded: ${accepted} accepted, ${duplicates} known already, ${rejected.length} rejected${reasons.join('')}`;
}

export async function upload(
  user: string | undefined,
  options: ConnectionOptions & { journal: string },
): Promise<void> {
  if (!existsSync(options.journal)) throw new StartupError(`There is no journal ${options.journal}.`);
  const api = await connectAs(user, options);
  console.log(
    describeUpload(
      await uploadJournal(openJournal(options.journal), (records) => api.uploadOffNetwork(records)),
    ),
  );
}
