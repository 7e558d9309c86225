/** Floor control messages to and from bytes (TS 24.380 8.1 and 8.2). */
import { subtypes, type FloorFields, type FloorMessage, type FloorMessageType } from './messages.js';
import { readApps, writeApp } from './rtcp-app.js';

interface Field<T> {
  id: number;
  write: (value: T) => Buffer | number[];
  /** Undefined if the value is malformed. */
  read: (bytes: Buffer) => T | undefined;
}

const u16 = (value: number): number[] => [value >> 8, value & 0xff];
const word = (id: number): Field<number> => ({
  id,
  write: u16,
  read: (bytes) => (bytes.length === 2 ? bytes.readUInt16BE() : undefined),
});
const byte = (id: number): Field<number> => ({
  id,
  write: (value) => [value, 0],
  read: (bytes) => (bytes.length === 2 ? bytes[0] : undefined),
});
const text = (id: number): Field<string> => ({
  id,
  write: (value) => Buffer.from(value),
  read: (bytes) => bytes.toString(),
});

type Name = keyof FloorFields;
type Values = Required<FloorFields>;

/** Table 8.2.3.1-2. */
const fields: { [N in Name]: Field<Values[N]> } = {
  priority: byte(0),
  durationSeconds: word(1),
  reject: {
    id: 2,
    write: ({ cause, phrase = '' }) => [...u16(cause), ...Buffer.from(phrase)],
    read: (bytes) =>
      bytes.length < 2
        ? undefined
        : { cause: bytes.readUInt16BE(), ...(bytes.length > 2 && { phrase: bytes.toString('utf8', 2) }) },
  },
  queueInfo: {
    id: 3,
    write: ({ position, priority }) => [position, priority],
    read: (bytes) =>
      bytes.length === 2 ? { position: bytes.readUInt8(0), priority: bytes.readUInt8(1) } : undefined,
  },
  grantedParty: text(4),
  mayRequest: word(5),
  userId: text(6),
  queueSize: word(7),
  sequence: word(8),
  queuedUserId: text(9),
  source: word(10),
  acknowledgedSubtype: byte(12),
  indicator: word(13),
  audioSsrc: {
    id: 14,
    write: (ssrc) => [...u16(ssrc >>> 16), ...u16(ssrc & 0xffff), 0, 0],
    read: (bytes) => (bytes.length === 6 ? bytes.readUInt32BE() : undefined),
  },
  functionalAlias: text(17),
};

/** The fields that each message may have (8.2.4 to 8.2.13), in the order we send them. */
const layouts: Record<FloorMessageType, Name[]> = {
  request: ['priority', 'userId', 'indicator', 'functionalAlias'],
  granted: ['durationSeconds', 'audioSsrc', 'priority', 'userId', 'indicator', 'queueSize'],
  taken: ['grantedParty', 'functionalAlias', 'mayRequest', 'sequence', 'userId', 'indicator', 'audioSsrc'],
  deny: ['reject', 'userId', 'indicator'],
  release: ['userId', 'indicator'],
  idle: ['sequence', 'indicator'],
  revoke: ['reject', 'indicator'],
  'queue-position-request': ['userId'],
  'queue-position-info': ['queueInfo', 'userId', 'audioSsrc', 'queuedUserId', 'indicator'],
  ack: ['source', 'acknowledgedSubtype'],
};
const queueLayout: Name[] = ['audioSsrc', 'queuedUserId', 'queueInfo'];

const packetName = 'MCPT';
const ackBit = 0x10;
const acknowledgeable = new Set<FloorMessageType>([
  'granted',
  'taken',
  'deny',
  'release',
  'idle',
  'queue-position-info',
]);
const typeOfSubtype = new Map<number, FloorMessageType>(
  Object.entries(subtypes).map(([type, subtype]) => [subtype, type as FloorMessageType]),
);
const nameOfId = new Map(Object.entries(fields).map(([name, { id }]) => [id, name as Name]));

export function encodeFloor(message: FloorMessage): Buffer {
  const bytes: number[] = [];
  const write = <N extends Name>(name: N, from: Partial<Pick<Values, N>>): void => {
    const value = from[name];
    if (value === undefined) return;
    const content = fields[name].write(value);
    if (content.length > 255) throw new RangeError(`${name} is longer than 255 bytes`);
    bytes.push(fields[name].id, content.length, ...content);
    while (bytes.length % 4 !== 0) bytes.push(0);
  };

  const { type, ssrc, ackRequired, queue } = message;
  for (const name of layouts[type]) write(name, queue ? { ...message, queueSize: queue.length } : message);
  for (const queued of queue ?? []) for (const name of queueLayout) write(name, queued);
  return writeApp({
    subtype: subtypes[type] | (ackRequired ? ackBit : 0),
    ssrc,
    name: packetName,
    data: Buffer.from(bytes),
  });
}

/** Never throws. As 8.1.4 asks, it ignores a message of an unknown kind, and a field that is unknown or malformed. */
export function decodeFloor(datagram: Buffer): FloorMessage[] {
  const messages: FloorMessage[] = [];
  for (const { name, subtype, ssrc, data } of readApps(datagram)) {
    const type = typeOfSubtype.get(subtype & ~ackBit);
    const ackRequired = (subtype & ackBit) !== 0;
    if (name !== packetName || !type || (ackRequired && !acknowledgeable.has(type))) continue;
    messages.push(readFields(ackRequired ? { type, ssrc, ackRequired } : { type, ssrc }, data));
  }
  return messages;
}

function readFields(message: FloorMessage, data: Buffer): FloorMessage {
  for (let start = 0; start + 4 <= data.length;) {
    const id = data.readUInt8(start);
    const [headerBytes, length] =
      id >= 192 ? [3, data.readUInt16BE(start + 1)] : [2, data.readUInt8(start + 1)];
    const end = start + headerBytes + length;
    if (end > data.length) break;
    const name = nameOfId.get(id);
    const value = name && fields[name].read(data.subarray(start + headerBytes, end));
    start = Math.ceil(end / 4) * 4;
    if (!name || value === undefined) continue;

    if (message.queueSize && queueLayout.includes(name)) {
      if (name === 'audioSsrc') (message.queue ??= []).push({});
      Object.assign(message.queue?.at(-1) ?? {}, { [name]: value });
    } else if (layouts[message.type].includes(name)) {
      Object.assign(message, { [name]: value });
    }
  }
  return message;
}
