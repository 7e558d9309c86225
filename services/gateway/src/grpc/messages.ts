/** Between a protobuf message and the JSON that REST has in its place. Null there is absent here. */
import protobuf, { type Field, type Type } from 'protobufjs';

export type Json = Record<string, unknown>;

interface Value {
  stringValue?: string;
  numberValue?: number;
  boolValue?: boolean;
  nullValue?: number;
  listValue?: { values: Value[] };
  structValue?: { fields: Record<string, Value> };
}

/** Unset, these take a default that is not null. So zero, which is no value of theirs, stands for null. */
const nullAsZero = ['escalateAfterMs'];

function mapValues<T>(object: object, change: (value: unknown) => T): Record<string, T> {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries.map(([key, value]) => [key, change(value)]));
}

function valueOf(json: unknown): Value {
  if (typeof json === 'string') return { stringValue: json };
  if (typeof json === 'number') return { numberValue: json };
  if (typeof json === 'boolean') return { boolValue: json };
  if (Array.isArray(json)) return { listValue: { values: json.map(valueOf) } };
  return json && typeof json === 'object'
    ? { structValue: { fields: mapValues(json, valueOf) } }
    : { nullValue: 0 };
}

function itemOf({ resolvedType }: Field, json: unknown): unknown {
  if (!(resolvedType instanceof protobuf.Type)) return json;
  return resolvedType.name === 'Struct' ? valueOf(json).structValue : messageOf(resolvedType, json as Json);
}

function messageOf(type: Type, json: Json): Json {
  const message: Json = {};
  for (const field of type.fieldsArray) {
    const value = json[field.name] === null && nullAsZero.includes(field.name) ? 0 : json[field.name];
    if (value === null || value === undefined) continue;
    if (field.map) {
      const given = Object.entries(value).filter(([, item]) => item !== null);
      message[field.name] = mapValues(Object.fromEntries(given), (item) => itemOf(field, item));
    } else {
      message[field.name] = Array.isArray(value)
        ? value.map((item) => itemOf(field, item))
        : itemOf(field, value);
    }
  }
  return message;
}

export function encode(type: Type, json: Json): Buffer {
  return type.encode(messageOf(type, json)).finish() as Buffer;
}

/** What is unset or empty is left out. A number that cannot be unset is filled in: proto3 does not send its zero. */
export function decode(type: Type, bytes: Buffer): Json {
  const json = withoutUnset(type.toObject(type.decode(bytes), { longs: Number, defaults: true })) as Json;
  for (const name of nullAsZero) if (json[name] === 0) json[name] = null;
  return json;
}

function withoutUnset(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutUnset);
  if (!value || typeof value !== 'object' || Buffer.isBuffer(value)) return value;
  const isSet = (item: unknown): boolean =>
    item !== null && item !== '' && !(Array.isArray(item) && item.length === 0);
  return mapValues(Object.fromEntries(Object.entries(value).filter(([, item]) => isSet(item))), withoutUnset);
}
