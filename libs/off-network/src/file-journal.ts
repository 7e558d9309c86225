import { closeSync, existsSync, fsyncSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { OffNetworkRecord } from '@mcptt/contracts';
import { MemoryJournal } from './journal.js';

/** Past this, what was merely overheard is no longer kept until an upload has made room. */
const mostRecords = 50_000;
const keptAfterUpload = 2_000;

/** The line that says how far the server has judged, and what it rejected. */
interface Mark {
  uploadedThrough?: string;
  heldBack?: string[];
}

/** A line of JSON for each record, synced before the act is announced. One process at a time may use it. */
export class FileJournal extends MemoryJournal {
  /** The numbers of lines that could not be read, such as one that a power cut left unfinished. */
  readonly damagedLines: number[] = [];
  private descriptor: number;

  constructor(private readonly file: string) {
    super();
    const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
    for (const [index, line] of text.split('\n').entries())
      if (line.trim() && !this.load(line.trim())) this.damagedLines.push(index + 1);
    if (this.records.length === 0 && text.trim() !== '' && !/^\{"id"[^\r\n]*\n?$/.test(text))
      throw new Error(`${file} is not a journal`);

    if (this.uploaded > 2 * keptAfterUpload) this.compact();
    this.descriptor = openSync(file, 'a', 0o600);
    if (text && !text.endsWith('\n')) writeFileSync(this.descriptor, '\n');
    syncFolderOf(file);
  }

  override append(record: OffNetworkRecord): void {
    if (this.records.length - this.uploaded >= mostRecords && record.source !== 'own')
      throw new Error(`${this.file} is full`);
    super.append(record);
    this.write(record);
  }

  override markUploaded(count: number, heldBack = this.heldBack): void {
    if (count === this.uploaded && heldBack.join() === this.heldBack.join()) return;
    super.markUploaded(count, heldBack);
    this.write(this.mark());
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private mark(): Mark {
    const { records, uploaded, heldBack } = this;
    return { uploadedThrough: records[uploaded - 1]?.id, ...(heldBack.length > 0 && { heldBack }) };
  }

  private write(entry: object): void {
    writeFileSync(this.descriptor, `${JSON.stringify(entry)}\n`);
    fsyncSync(this.descriptor);
  }

  private load(line: string): boolean {
    try {
      const entry = JSON.parse(line) as Mark;
      if (entry.uploadedThrough) {
        this.uploaded = this.records.findLastIndex(({ id }) => id === entry.uploadedThrough) + 1;
        this.heldBack = [...(entry.heldBack ?? [])];
      } else {
        this.records.push(OffNetworkRecord.parse(entry));
      }
      return true;
    } catch {
      return false;
    }
  }

  /** Of the uploaded records, the latest stay, the rejected, and the starts of the user's own states that have no end. */
  private compact(): void {
    const keyOf = ({ groupId, type, raisedAt }: OffNetworkRecord): string => `${groupId} ${type} ${raisedAt}`;
    const ended = new Set(this.records.filter((record) => record.change === 'ended').map(keyOf));
    const heldBack = new Set(this.heldBack);
    const unsent = this.records.length - this.uploaded;
    this.records = this.records.filter(
      (record, index) =>
        index >= this.uploaded - keptAfterUpload ||
        heldBack.has(record.id) ||
        (record.source === 'own' && !ended.has(keyOf(record))),
    );
    this.uploaded = this.records.length - unsent;
    const entries = [...this.records, this.mark()];
    this.descriptor = openSync(`${this.file}.new`, 'w', 0o600);
    writeFileSync(this.descriptor, entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
    fsyncSync(this.descriptor);
    closeSync(this.descriptor);
    renameSync(`${this.file}.new`, this.file);
  }
}

/** A new file's name is not durable until its folder is. Windows has no such step. */
function syncFolderOf(file: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(dirname(file), 'r');
  fsyncSync(folder);
  closeSync(folder);
}
