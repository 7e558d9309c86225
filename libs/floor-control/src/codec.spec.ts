import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeBinding } from './binding.js';
import { decodeFloor, encodeFloor } from './codec.js';
import { decodeRtp, encodeRtp } from './rtp.js';

const [client, server] = [0x11111111, 0x22222222];
const party = { grantedParty: 'sip:a@x.org', audioSsrc: client };
const vectors = [
  [
    '80cc0004111111114d435054000205000d021000',
    { type: 'request', ssrc: client, priority: 5, indicator: 0x1000 },
  ],
  [
    '91cc0007222222224d4350540102001e0e06111111110000000205000d021400',
    {
      type: 'granted',
      ssrc: server,
      ackRequired: true,
      durationSeconds: 30,
      audioSsrc: client,
      priority: 5,
      indicator: 0x1400,
    },
  ],
  [
    '8acc0004111111114d4350540a0200000c020100',
    { type: 'ack', ssrc: client, source: 0, acknowledgedSubtype: 1 },
  ],
  [
    '82cc000b222222224d435054040b7369703a6140782e6f726700000005020001080200070d0208000e06111111110000',
    { type: 'taken', ssrc: server, ...party, mayRequest: 1, sequence: 7, indicator: 0x0800 },
  ],
  [
    '82cc000e222222224d435054040b7369703a6140782e6f7267000000110f7369703a6d6564696340782e6f7267000000080200090e06111111110000',
    { type: 'taken', ssrc: server, ...party, functionalAlias: 'sip:medic@x.org', sequence: 9 },
  ],
  [
    '83cc0004222222224d435054020200010d028000',
    { type: 'deny', ssrc: server, reject: { cause: 1 }, indicator: 0x8000 },
  ],
  [
    '83cc0007222222224d435054020c000751756575652066756c6c00000d028000',
    { type: 'deny', ssrc: server, reject: { cause: 7, phrase: 'Queue full' }, indicator: 0x8000 },
  ],
  [
    '86cc0004222222224d435054020200040d021000',
    { type: 'revoke', ssrc: server, reject: { cause: 4 }, indicator: 0x1000 },
  ],
  [
    '94cc0003111111114d4350540d028000',
    { type: 'release', ssrc: client, ackRequired: true, indicator: 0x8000 },
  ],
  [
    '85cc0004222222224d435054080200080d028000',
    { type: 'idle', ssrc: server, sequence: 8, indicator: 0x8000 },
  ],
  ['88cc0002111111114d435054', { type: 'queue-position-request', ssrc: client }],
  [
    '89cc0004222222224d435054030201050d028400',
    { type: 'queue-position-info', ssrc: server, queueInfo: { position: 1, priority: 5 }, indicator: 0x8400 },
  ],
  [
    '80cc0008111111114d43505400020500060b7369703a6140782e6f72670000000d020800',
    { type: 'request', ssrc: client, priority: 5, userId: 'sip:a@x.org', indicator: 0x0800 },
  ],
];
const decode = (hex) => decodeFloor(Buffer.from(hex, 'hex'));

it.each(vectors)('reads and writes %s', (hex, message) => {
  expect(decode(hex)).toEqual([message]);
  expect(encodeFloor(message).toString('hex')).toBe(hex);
});

it('reads several messages from one datagram, past other RTCP', () => {
  const receiverReport = '80c9000111111111';
  expect(decode(receiverReport + vectors.map(([hex]) => hex).join(''))).toEqual(
    vectors.map(([, message]) => message),
  );
});

it.each([
  ['an unknown subtype', '8ccc0002111111114d435054'],
  ['an ack bit on a request', '90cc0002111111114d435054'],
  ['another name', '80cc0002111111114d435043'],
  ['a length beyond the datagram', '80cc0003111111114d435054'],
])('ignores a message with %s', (_what, hex) => expect(decode(hex)).toEqual([]));

it('skips unknown, long, misplaced and malformed fields, and uses the rest', () => {
  const fields = ['63020000', 'c8000341424300' + '00', '08020007', '00010500', '0d021000'].join('');
  expect(decode(`80cc0008111111114d435054${fields}`)).toEqual([
    { type: 'request', ssrc: client, indicator: 0x1000 },
  ]);
});

it('carries a queue in a Floor Granted', () => {
  const queue = ['b', 'c'].map((name, index) => ({
    audioSsrc: index,
    queuedUserId: name,
    queueInfo: { position: index + 1, priority: 0 },
  }));
  const granted = { type: 'granted', ssrc: client, audioSsrc: server, userId: 'a', queue };
  expect(decodeFloor(encodeFloor(granted))).toEqual([{ ...granted, queueSize: 2 }]);
});

it('reads the RTP it writes', () => {
  const packet = {
    payloadType: 111,
    sequence: 7,
    timestamp: 960,
    ssrc: client,
    payload: Buffer.from('speech'),
  };
  expect(decodeRtp(encodeRtp(packet))).toEqual(packet);
});

it('is never crashed by random or damaged bytes', () => {
  const damaged = fc
    .tuple(
      fc.constantFrom(...vectors),
      fc.array(fc.tuple(fc.nat(60), fc.nat(255)), { maxLength: 4 }),
      fc.nat(70),
    )
    .map(([[hex], edits, length]) => {
      const bytes = Buffer.from(hex, 'hex');
      for (const [index, value] of edits) bytes[index] = value;
      return bytes.subarray(0, length);
    });
  const random = fc.uint8Array({ maxLength: 64, size: 'max' }).map((bytes) => Buffer.from(bytes));
  fc.assert(
    fc.property(fc.oneof(damaged, random), (bytes) => {
      expect(decodeFloor(bytes).length).toBeLessThanOrEqual(bytes.length / 12);
      expect(decodeRtp(bytes)?.payload.length ?? 0).toBeLessThanOrEqual(bytes.length);
      expect(decodeBinding(bytes)).toBeUndefined();
    }),
    { seed: 24_380, numRuns: 20_000 },
  );
});
