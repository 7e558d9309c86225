/** A device's record of what it did and heard: what it restores after a reboot, and brings home to the server. */
import { recordsPerUpload, type OffNetworkRecord, type UploadResult } from '@mcptt/contracts';
import type { AlertInProgress } from './alert.js';
import { endRaises, noCallType, takeView, type CallTypeState } from './call-type.js';

export interface Journal {
  readonly records: readonly OffNetworkRecord[];
  /** How many of them, from the first, the server has judged. */
  readonly uploaded: number;
  /** The ids of those that it rejected. A journal that does not keep them never offers them again. */
  readonly heldBack?: readonly string[];
  /** Durable when it returns. */
  append(record: OffNetworkRecord): void;
  markUploaded(count: number, heldBack?: string[]): void;
}

/** Lasts as long as the object does. */
export class MemoryJournal implements Journal {
  records: OffNetworkRecord[] = [];
  uploaded = 0;
  heldBack: string[] = [];

  append(record: OffNetworkRecord): void {
    this.records.push(record);
  }

  markUploaded(count: number, heldBack = this.heldBack): void {
    this.uploaded = count;
    this.heldBack = heldBack;
  }
}

const mostHeldBack = 1_000;

/**
 * Sends what the server has not judged yet, after what it rejected before: the user may be back on the roster.
 * If it fails, call it again: the server takes each record once.
 */
export async function uploadJournal(
  journal: Journal,
  send: (records: OffNetworkRecord[]) => Promise<UploadResult>,
): Promise<UploadResult> {
  const total: UploadResult = { accepted: 0, duplicates: 0, rejected: [] };
  const heldBack = new Set(journal.heldBack);

  async function sendPart(
    part: [index: number, record: OffNetworkRecord][],
    uploaded: number,
  ): Promise<void> {
    const { accepted, duplicates, rejected } = await send(part.map(([, record]) => record));
    total.accepted += accepted;
    total.duplicates += duplicates;
    const reasons = new Map(rejected.map(({ index, detail }) => [index, detail]));
    for (const [place, [index, { id }]] of part.entries()) {
      const detail = reasons.get(place);
      if (detail === undefined) {
        heldBack.delete(id);
      } else {
        heldBack.add(id);
        total.rejected.push({ index, detail });
      }
    }
    journal.markUploaded(uploaded, [...heldBack].slice(-mostHeldBack));
  }

  const again = [...journal.records.slice(0, journal.uploaded).entries()].filter(([, { id }]) =>
    heldBack.has(id),
  );
  while (again.length > 0) await sendPart(again.splice(0, recordsPerUpload), journal.uploaded);
  while (journal.uploaded < journal.records.length) {
    const from = journal.uploaded;
    const records = journal.records.slice(from, from + recordsPerUpload);
    await sendPart(
      records.map((record, index) => [from + index, record]),
      from + records.length,
    );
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
