import { expect, it } from 'vitest';
import { Contacts, leaseTicks } from './contacts.js';

const report = (frontId, serial, fields = {}) => ({
  frontId,
  serial,
  online: [],
  offline: [],
  more: false,
  ...fields,
});

function settled() {
  const changes = [];
  const contacts = new Contacts(false, (userId, online) => changes.push(`${userId} ${online}`));
  for (let tick = 0; tick < leaseTicks; tick++) contacts.tick();
  return { contacts, changes };
}

it('knows nobody to be out of contact until every live front has had time to report', () => {
  const contacts = new Contacts(false, () => undefined);
  contacts.take(report('one', 0, { online: ['a'] }));
  expect([contacts.isInContact('a'), contacts.isInContact('b')]).toEqual([true, undefined]);
  expect(settled().contacts.isInContact('b')).toBe(false);
});

it('keeps a user in contact for as long as any front has them', () => {
  const { contacts, changes } = settled();
  for (const frontId of ['one', 'two']) contacts.take(report(frontId, 0, { online: ['a'] }));
  contacts.take(report('one', 1, { offline: ['a'] }));
  expect([contacts.isInContact('a'), changes]).toEqual([true, ['a true']]);
  contacts.drop('two');
  expect([contacts.isInContact('a'), changes]).toEqual([false, ['a true', 'a false']]);
});

it('names a front that has fallen silent, and no other', () => {
  const { contacts } = settled();
  contacts.take(report('dead', 0));
  const named = Array.from({ length: leaseTicks }, (_, serial) => {
    contacts.take(report('alive', serial));
    return contacts.tick();
  });
  expect(named.flat()).toEqual(['dead']);
});

it('believes no front of which it has missed a report, until that one has named everyone afresh', () => {
  const { contacts, changes } = settled();
  const known = () => ['a', 'b', 'c'].map((userId) => contacts.isInContact(userId));
  contacts.take(report('one', 0, { online: ['a', 'b'] }));
  expect(contacts.take(report('one', 2))).toBe(false);
  expect(known()).toEqual([undefined, undefined, undefined]);

  contacts.take(report('one', 0, { online: ['a'], more: true }));
  expect(known()).toEqual([true, undefined, undefined]);
  contacts.take(report('one', 1, { online: ['c'] }));
  expect([known(), changes]).toEqual([
    [true, false, true],
    ['a true', 'b true', 'c true', 'b false'],
  ]);
});
