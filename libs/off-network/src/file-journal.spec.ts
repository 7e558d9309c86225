import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { FileJournal } from './file-journal.js';
import { restore, uploadJournal } from './journal.js';

const groupId = 'sip:g@x.org';
const record = (raisedAt, fields = {}) => ({
  id: crypto.randomUUID(),
  groupId,
  type: 'imminent-peril',
  change: 'started',
  raisedAt,
  source: 'witnessed',
  userId: 'sip:a@x.org',
  deviceTime: '2030-01-01T00:00:00.000Z',
  ...fields,
});

function fileWith(records) {
  const folder = mkdtempSync(join(tmpdir(), 'mcptt-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'journal'), records.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
  return join(folder, 'journal');
}

it('loses only the line that a power cut left unfinished', () => {
  const [first, second] = [record(1), record(2)];
  const file = fileWith([first]);
  appendFileSync(file, '{"id":"half');
  new FileJournal(file).append(second);
  expect(new FileJournal(file)).toMatchObject({ records: [first, second], damagedLines: [2] });
});

it('resumes an upload that failed, and sheds what is uploaded but for an own peril that is open', async () => {
  const file = fileWith([
    record(0, { source: 'own' }),
    ...Array.from({ length: 4_999 }, (_, index) => record(index + 1)),
  ]);
  let taken = 0;
  const server = (room) => async (records) => {
    if (taken >= room) throw new Error('no coverage');
    taken += records.length;
    return { accepted: records.length, duplicates: 0, rejected: [] };
  };
  await expect(uploadJournal(new FileJournal(file), server(400))).rejects.toThrow('no coverage');
  expect((await uploadJournal(new FileJournal(file), server(Infinity))).accepted).toBe(4_600);

  new FileJournal(file).close();
  const { records, uploaded } = new FileJournal(file);
  expect([records.length, uploaded, restore(records, groupId).callType.raises[0].time]).toEqual([
    2_001, 2_001, 0,
  ]);
});

it('offers a rejected record again, across restarts and shedding, until it is taken', async () => {
  const records = Array.from({ length: 5_000 }, (_, index) => record(index));
  const file = fileWith(records);
  const upload = async (onRoster) => {
    const journal = new FileJournal(file);
    onTestFinished(() => journal.close());
    return uploadJournal(journal, async (sent) => {
      const index = onRoster ? -1 : sent.findIndex(({ id }) => id === records[300].id);
      const rejected = index < 0 ? [] : [{ index, detail: 'not a member' }];
      return { accepted: sent.length - rejected.length, duplicates: 0, rejected };
    });
  };
  expect(await upload(false)).toMatchObject({ accepted: 4_999, rejected: [{ index: 300 }] });
  expect(await upload(false)).toMatchObject({ accepted: 0, rejected: [{ detail: 'not a member' }] });
  expect(await upload(true)).toMatchObject({ accepted: 1, rejected: [] });
  expect(await upload(true)).toMatchObject({ accepted: 0, rejected: [] });
});
