/** The MCPTT off-network protocol's messages, to and from bytes (TS 24.379 clause 15). */

/** Table 15.2.11-1. The numbers are not in order of rank. */
export const callTypeCodes = {
  normal: 1,
  broadcast: 2,
  emergency: 3,
  'imminent-peril': 4,
  private: 5,
  'emergency-private': 6,
} as const;

interface Elements {
  callId: number;
  callType: keyof typeof callTypeCodes;
  refreshIntervalMs: number;
  /** Seconds since 1970. */
  startTime: number;
  lastChangeTime: number;
  groupId: string;
  sdp: string;
  originatingUser: string;
  lastUser: string;
  sendingUser: string;
  caller: string;
  callee: string;
  organization: string;
  commencementMode: number;
  reason: number;
}

/** A number is so many bytes, up to a highest value that is not reserved. Text follows its length (LV-E). */
const forms: Record<keyof Elements, { bytes: number; highest?: number } | 'text'> = {
  callId: { bytes: 2 },
  callType: { bytes: 1 },
  refreshIntervalMs: { bytes: 2 },
  startTime: { bytes: 5 },
  lastChangeTime: { bytes: 5 },
  groupId: 'text',
  sdp: 'text',
  originatingUser: 'text',
  lastUser: 'text',
  sendingUser: 'text',
  caller: 'text',
  callee: 'text',
  organization: 'text',
  commencementMode: { bytes: 1, highest: 1 },
  reason: { bytes: 1, highest: 4 },
};

const end = ['callId', 'lastChangeTime', 'lastUser', 'groupId', 'originatingUser'] as const;
const parties = ['callId', 'caller', 'callee'] as const;
const alerted = ['groupId', 'originatingUser', 'sendingUser'] as const;

/** In the order of their type values, from 1 (table 15.2.2-1). */
const layouts = {
  'group-call-probe': ['groupId'],
  'group-call-announcement': [
    'callId',
    'callType',
    'refreshIntervalMs',
    'startTime',
    'lastChangeTime',
    'groupId',
    'sdp',
    'originatingUser',
    'lastUser',
  ],
  'group-call-accept': ['callId', 'callType', 'groupId', 'sendingUser'],
  'group-call-emergency-end': end,
  'group-call-imminent-peril-end': end,
  'group-call-broadcast': ['callId', 'callType', 'originatingUser', 'groupId', 'sdp'],
  'group-call-broadcast-end': ['callId', 'groupId', 'originatingUser'],
  'private-call-setup-request': ['callId', 'commencementMode', 'callType', 'caller', 'callee', 'sdp'],
  'private-call-ringing': parties,
  'private-call-accept': [...parties, 'sdp'],
  'private-call-reject': ['callId', 'reason', 'caller', 'callee'],
  'private-call-release': parties,
  'private-call-release-ack': parties,
  'private-call-accept-ack': parties,
  'private-emergency-call-cancel': parties,
  'private-emergency-call-cancel-ack': parties,
  'group-emergency-alert': ['groupId', 'originatingUser', 'organization'],
  'group-emergency-alert-ack': alerted,
  'group-emergency-alert-cancel': alerted,
  'group-emergency-alert-cancel-ack': alerted,
} as const satisfies Record<string, readonly (keyof Elements)[]>;

export type MonpType = keyof typeof layouts;
export const monpTypes = Object.keys(layouts) as MonpType[];

interface OptionalElements {
  confirmMode?: true;
  probeResponse?: true;
  /** In hexadecimal: how 3GPP codes its content is unconfirmed. */
  location?: string;
}

export type Monp<T extends MonpType = MonpType> = T extends MonpType
  ? { type: T } & Pick<Elements, (typeof layouts)[T][number]> & OptionalElements
  : never;

/**
 * The standard prints these identifiers as 80, 81 and 78. Its habit makes them hexadecimal,
 * but the implementations that could be read take the first two as decimal. Both are accepted.
 */
const identifiers = {
  hexadecimal: { confirmMode: 0x80, probeResponse: 0x81, location: 0x78 },
  decimal: { confirmMode: 80, probeResponse: 81, location: 78 },
};
export type IdentifierBase = keyof typeof identifiers;

export class MonpError extends Error {}

function number(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

const withLength = (content: Buffer): Buffer => Buffer.concat([number(content.length, 2), content]);

export function encodeMonp(message: Monp, base: IdentifierBase = 'hexadecimal'): Buffer {
  const parts = [number(monpTypes.indexOf(message.type) + 1, 1)];
  const elements = message as unknown as Elements;
  for (const name of layouts[message.type]) {
    const [form, value] = [
      forms[name],
      name === 'callType' ? callTypeCodes[elements.callType] : elements[name],
    ];
    parts.push(form === 'text' ? withLength(Buffer.from(String(value))) : number(Number(value), form.bytes));
  }
  for (const flag of ['confirmMode', 'probeResponse'] as const)
    if (message[flag]) parts.push(number(identifiers[base][flag], 1));
  if (message.location)
    parts.push(number(identifiers[base].location, 1), withLength(Buffer.from(message.location, 'hex')));
  return Buffer.concat(parts);
}

class Reader {
  offset = 0;

  constructor(private readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.offset;
  }

  take(count: number, name: string): Buffer {
    if (count > this.left) {
      throw new MonpError(
        `the message is cut off: ${name} needs ${count} bytes at offset ${this.offset}, and ${this.left} are left`,
      );
    }
    return this.bytes.subarray(this.offset, (this.offset += count));
  }

  number(count: number, name: string): number {
    return this.take(count, name).readUIntBE(0, count);
  }

  counted(name: string): Buffer {
    return this.take(this.number(2, `the length of ${name}`), name);
  }
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

function readElement(reader: Reader, name: keyof Elements): string | number {
  const form = forms[name];
  if (form === 'text') {
    const content = reader.counted(name);
    if (content.length === 0) throw new MonpError(`${name} is empty`);
    try {
      return utf8.decode(content);
    } catch {
      throw new MonpError(`${name} is not UTF-8`);
    }
  }
  const value = reader.number(form.bytes, name);
  const known =
    name === 'callType'
      ? Object.keys(callTypeCodes)[value - 1]
      : value <= (form.highest ?? value)
        ? value
        : undefined;
  if (known === undefined) throw new MonpError(`${name} has the reserved value ${value}`);
  return known;
}

/** Throws a `MonpError` that names what is broken. */
export function decodeMonp(bytes: Buffer): Monp {
  const reader = new Reader(bytes);
  const code = reader.number(1, 'the message type');
  const type = monpTypes[code - 1];
  if (!type)
    throw new MonpError(
      `the message type ${code} is ${code === 21 || code === 22 ? "another service's" : 'reserved'}`,
    );

  const message: OptionalElements & Record<string, unknown> = { type };
  for (const name of layouts[type]) message[name] = readElement(reader, name);

  while (reader.left > 0) {
    const identifier = reader.number(1, 'an identifier');
    const is = (name: keyof OptionalElements): boolean =>
      Object.values(identifiers).some((base) => base[name] === identifier);
    if (is('confirmMode')) message.confirmMode = true;
    else if (is('probeResponse')) message.probeResponse = true;
    else if (is('location')) message.location = reader.counted('location').toString('hex');
    // An element of a later release is skipped by the form that its identifier implies (TS 24.007 11.2.4).
    else if (identifier >> 4 === 7) reader.counted(`element ${identifier}`);
    else if (identifier < 0x80)
      reader.take(reader.number(1, `the length of element ${identifier}`), `element ${identifier}`);
  }
  return message as unknown as Monp;
}
