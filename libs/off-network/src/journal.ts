/** A device's record of what it did and heard: what it restores after a reboot, and brings home to the server. */
import { recordsPerUpload, type OffNetworkRecord, type UploadResult } from '@mcptt/contracts';
import type { AlertInProgress } from './alert.js';
import { endRaises, noCallType, takeView, type CallTypeState } from './call-type.js';

export interface Journal {
  readonly records: readonly OffNetworkRecord[];
  /** How many of them, from the first, the server has judged. */
  readonly uploaded: number;
  /** Durable when it returns. */
  append(record: OffNetworkRecord): void;
  markUploaded(count: number): void;
}

/** Lasts as long as the object does. */
export class MemoryJournal implements Journal {
  records: OffNetworkRecord[] = [];
  uploaded = 0;

  append(record: OffNetworkRecord): void {
    this.records.push(record);
  }

  markUploaded(count: number): void {
    this.uploaded = count;
  }
}

/** Sends what the server has not judged yet. If it fails, call it again: the server takes each record once. */
export async function uploadJournal(
  journal: Journal,
  send: (records: OffNetworkRecord[]) => Promise<UploadResult>,
): Promise<UploadResult> {
  const total: UploadResult = { accepted: 0, duplicates: 0, rejected: [] };
  while (journal.uploaded < journal.records.length) {
    const from = journal.uploaded;
    const records = journal.records.slice(from, from + recordsPerUpload);
    const { accepted, duplicates, rejected } = await send(records);
    total.accepted += accepted;
    total.duplicates += duplicates;
    total.rejected.push(...rejected.map(({ index, detail }) => ({ index: from + index, detail })));
    journal.markUploaded(from + records.length);
  }
  return total;
}

/** What is over, and the user's own raises and alert if they are not. Others' are learnt again from the air. */
export function restore(
  records: readonly OffNetworkRecord[],
  groupId: string,
): { callType: CallTypeState; alert?: AlertInProgress } {
  let callType = noCallType;
  let alert: AlertInProgress | undefined;
  for (const {
    groupId: group,
    type,
    change,
    raisedAt: time,
    source,
    userId: user,
    cause,
    location,
  } of records) {
    if (group !== groupId) continue;
    if (type === 'alert') {
      if (source === 'own') alert = change === 'started' ? { since: time, location } : undefined;
    } else if (cause) {
      callType = endRaises(callType, [{ type, time }], cause, user ?? callType.basic.user).state;
    } else if (user && source === 'own') {
      callType = takeView(callType, { type, time, user, own: true }).state;
    }
  }
  return { callType, alert };
}
