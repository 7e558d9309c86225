import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Id, readInput, Text, Time } from './input.js';
import { GroupCallRequest, readCallRequest } from './requests.js';

const read = (schema, value) => readInput(schema, value, 'example.org');

it.each([
  ['Alice', 'sip:Alice@example.org'],
  ['SIP:Alice@Fire.Example', 'sip:Alice@fire.example'],
  ['alice@fire.example', 'sip:alice@fire.example'],
  ['sips:+4420;ext=1@[2001:DB8::1]:5061', 'sips:+4420;ext=1@[2001:db8::1]:5061'],
  ['a'.repeat(239), `sip:${'a'.repeat(239)}@example.org`],
])('reads the id %s', (given, full) => expect(read(Id, given)).toEqual({ ok: true, value: full }));

it.each(['', 'two words', 'sip:alice', 'tel:+4420', 'a@b@c', 'alice\n', 'a\u0000', '<b>', 'a'.repeat(240)])(
  'refuses the id %j',
  (given) => expect(read(Id, given).ok).toBe(false),
);

it('counts free text in characters', () => {
  expect(read(Text, '🚒'.repeat(1_000)).ok).toBe(true);
  expect(read(Text, '🚒'.repeat(1_001)).ok).toBe(false);
});

it.each(['2030-02-30T00:00:00Z', '2030-01-01', '0000-01-01T00:00:00Z', '9999-12-31T23:59:59-05:00'])(
  'refuses the time %s',
  (given) => expect(read(Time, given).ok).toBe(false),
);

it('never refuses an emergency for its optional or unknown fields', () => {
  const name = fc.oneof(
    fc.constantFrom(
      'alert',
      'implicitFloorRequest',
      'functionalAlias',
      'location',
      'initiatedAt',
      '__proto__',
    ),
    fc.string({ unit: 'binary' }),
  );
  fc.assert(
    fc.property(fc.dictionary(name, fc.jsonValue()), (extras) => {
      const outcome = readCallRequest(
        GroupCallRequest,
        { ...extras, type: 'emergency', groupId: 'g' },
        'example.org',
      );
      expect(outcome).toMatchObject({
        ok: true,
        value: { request: { type: 'emergency', groupId: 'sip:g@example.org' } },
      });
    }),
    { seed: 1, numRuns: 500 },
  );
});
