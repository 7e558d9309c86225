import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeMonp, encodeMonp, MonpError } from './monp.js';

const [g, a, b] = ['67', '61', '62'].map((letter) => `000b7369703a${letter}40782e6f7267`);
const [groupId, userA, userB] = ['g', 'a', 'b'].map((name) => `sip:${name}@x.org`);
const sdp = '0005763d300d0a';
const announcement = `021234042710006553f100006553f105${g}${sdp}${a}${b}`;
const ended = {
  callId: 0x1234,
  lastChangeTime: 1_700_000_009,
  lastUser: userB,
  groupId,
  originatingUser: userA,
};
const alerted = (sendingUser) => ({ groupId, originatingUser: userA, sendingUser });
const parties = { callId: 0x1234, caller: userA, callee: userB };
const vectors = [
  [`01${g}`, { type: 'group-call-probe', groupId }],
  [
    announcement,
    {
      type: 'group-call-announcement',
      ...ended,
      callType: 'imminent-peril',
      refreshIntervalMs: 10_000,
      startTime: 1_700_000_000,
      lastChangeTime: 1_700_000_005,
      sdp: 'v=0\r\n',
    },
  ],
  [
    `03123404${g}${b}`,
    { type: 'group-call-accept', callId: 0x1234, callType: 'imminent-peril', groupId, sendingUser: userB },
  ],
  [`041234006553f109${b}${g}${a}`, { type: 'group-call-emergency-end', ...ended }],
  [`051234006553f109${b}${g}${a}`, { type: 'group-call-imminent-peril-end', ...ended }],
  [
    `11${g}${a}0003454d53`,
    { type: 'group-emergency-alert', groupId, originatingUser: userA, organization: 'EMS' },
  ],
  [`12${g}${a}${b}`, { type: 'group-emergency-alert-ack', ...alerted(userB) }],
  [`13${g}${a}${a}`, { type: 'group-emergency-alert-cancel', ...alerted(userA) }],
  [`14${g}${a}${b}`, { type: 'group-emergency-alert-cancel-ack', ...alerted(userB) }],
  [
    `0812340006${a}${b}${sdp}`,
    {
      type: 'private-call-setup-request',
      ...parties,
      commencementMode: 0,
      callType: 'emergency-private',
      sdp: 'v=0\r\n',
    },
  ],
  [`0f1234${a}${b}`, { type: 'private-emergency-call-cancel', ...parties }],
];
const decode = (hex) => decodeMonp(Buffer.from(hex, 'hex'));

it.each(vectors)('reads and writes %s', (hex, message) => {
  expect(decode(hex)).toEqual(message);
  expect(encodeMonp(message).toString('hex')).toBe(hex);
});

it.each([
  ['hexadecimal', '8081780002abcd'],
  ['decimal', '50514e0002abcd'],
])('takes optional elements whose identifiers are %s', (base, tail) => {
  const message = decode(announcement + tail);
  expect(message).toMatchObject({ confirmMode: true, probeResponse: true, location: 'abcd' });
  expect(encodeMonp(message, base).toString('hex')).toBe(announcement + tail);
});

it('skips elements that it does not know', () =>
  expect(decode(`${announcement}9f7b0001ff2101ff80`).confirmMode).toBe(true));

it.each([
  ['', 'the message type needs 1 bytes'],
  ['63', 'type 99 is reserved'],
  [announcement.slice(0, -2), 'cut off: lastUser needs 11 bytes'],
  [`03123407${g}${b}`, 'callType has the reserved value 7'],
  ['010000', 'groupId is empty'],
  ['010001ff', 'groupId is not UTF-8'],
])('names what is wrong with %j', (hex, cause) => expect(() => decode(hex)).toThrow(cause));

it('throws nothing but its own error at damaged bytes', () => {
  const edits = fc.array(fc.tuple(fc.nat(70), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(...vectors), edits, fc.nat(90), ([hex], changes, length) => {
      const bytes = Buffer.from(hex, 'hex');
      for (const [index, value] of changes) bytes[index] = value;
      try {
        return typeof decodeMonp(bytes.subarray(0, length)).type === 'string';
      } catch (error) {
        return error instanceof MonpError;
      }
    }),
    { seed: 24_379, numRuns: 20_000 },
  );
});
