import { z } from 'zod';
import { CallType, type Warning } from './calls.js';
import { excerpt, Id, readInput, Text, Time } from './input.js';
import { Location, locationDetails } from './location.js';
import { accept, type Outcome } from './problem.js';

const initiatedAt = Time.optional().meta({ description: "When the user pressed, by the device's clock." });

const optionalParts = {
  alert: z.boolean().optional(),
  implicitFloorRequest: z.boolean().optional(),
  functionalAlias: Id.optional(),
  location: Location.optional(),
  initiatedAt,
};

export const CallRequest = z.strictObject({ type: CallType.default('normal'), ...optionalParts });
export type CallRequest = z.infer<typeof CallRequest>;

export const GroupCallRequest = z.strictObject({ groupId: Id.nullish(), ...CallRequest.shape });
export type GroupCallRequest = z.infer<typeof GroupCallRequest>;

export const PrivateCallRequest = z.strictObject({ to: Id, ...CallRequest.shape });
export type PrivateCallRequest = z.infer<typeof PrivateCallRequest>;

export const AlertRequest = z.strictObject({
  groupId: Id.nullish(),
  ...CallRequest.pick({ functionalAlias: true, location: true, initiatedAt: true }).shape,
});
export type AlertRequest = z.infer<typeof AlertRequest>;

export const CancelRequest = z.strictObject({
  reason: Text.nullish(),
  episodeId: Text.nullish().meta({ description: 'Cancel only if this is still the episode in progress.' }),
  seenFlowId: Text.nullish().meta({
    description: 'The latest raise that the sender knows of. Cancel only if there is no later one.',
  }),
  initiatedAt,
});
export type CancelRequest = z.infer<typeof CancelRequest>;

export const ResponseRequest = z.strictObject({
  notifiedAt: Time.optional().meta({ description: "When the user was told, by the device's clock." }),
  automatic: z
    .boolean()
    .optional()
    .meta({ description: 'The device answers by itself, and no person has acted.' }),
});
export type ResponseRequest = z.infer<typeof ResponseRequest>;

export const DeclineRequest = ResponseRequest.extend({
  busy: z
    .boolean()
    .optional()
    .meta({ description: "The device cannot take the call; it is not the user's choice." }),
});
export type DeclineRequest = z.infer<typeof DeclineRequest>;

export const SelectGroupRequest = z.strictObject({ groupId: Id });

/** A call request, and what had to be dropped from it. */
export interface Salvaged<T> {
  request: T;
  warnings: Warning[];
}

// Made once: building a schema costs more than the rest of reading a request.
const AnyObject = z.looseObject({});
const LocationDetails = z.object(locationDetails);
const Priority = z.looseObject({ type: CallType.exclude(['normal']) });
const maxUnknownFieldsNamed = 5;

type RequestSchema<T> = z.ZodType<T> & { shape: object };

/** An ordinary call is read strictly, and a priority call as `readUrgentRequest` does. */
export function readCallRequest<T extends CallRequest>(
  schema: RequestSchema<T>,
  body: unknown,
  domain: string,
): Outcome<Salvaged<T>> {
  if (Priority.safeParse(body).success) return readUrgentRequest(schema, body, domain);
  const object = readInput(AnyObject, body, domain);
  if (!object.ok) return object;
  const { request: given, warnings } = salvageLocation(object.value, domain);
  const request = readInput(schema, given, domain);
  return request.ok ? accept({ request: request.value, warnings }) : request;
}

function unknownFields(given: object, known: object, within = ''): Warning[] {
  return Object.keys(given)
    .filter((name) => !Object.hasOwn(known, name))
    .slice(0, maxUnknownFieldsNamed)
    .map((name) => ({
      code: 'unknown-field',
      detail: `${within}${excerpt(name)}: is not a known field, and was ignored`,
    }));
}

/** A bad altitude must not cost the latitude and longitude. */
function salvageLocation(body: Record<string, unknown>, domain: string): Salvaged<Record<string, unknown>> {
  const given = body.location === undefined ? undefined : AnyObject.safeParse(body.location).data;
  if (!given) return { request: body, warnings: [] };
  const warnings = unknownFields(given, Location.shape, 'location.');
  const usable = Object.entries(given).filter(([name, value]) => {
    if (!Object.hasOwn(locationDetails, name)) return true;
    const detail = readInput(LocationDetails, { [name]: value }, domain);
    if (!detail.ok && value !== null)
      warnings.push({ code: 'invalid-field', detail: `location.${detail.problem.detail}; it was dropped` });
    return detail.ok;
  });
  return { request: { ...body, location: Object.fromEntries(usable) }, warnings };
}

/** Never fails for an optional or unknown field: the field is dropped with a warning (rule 14). */
export function readUrgentRequest<T>(
  schema: RequestSchema<T>,
  body: unknown,
  domain: string,
): Outcome<Salvaged<T>> {
  const object = readInput(AnyObject, body, domain);
  if (!object.ok) return object;

  const { request: given, warnings } = salvageLocation(object.value, domain);
  warnings.unshift(...unknownFields(given, schema.shape));
  const usable = Object.entries(given).filter(([name, value]) => {
    if (!Object.hasOwn(schema.shape, name)) return false;
    if (!Object.hasOwn(optionalParts, name)) return true;
    const part = readInput(CallRequest, { [name]: value }, domain);
    if (!part.ok)
      warnings.push({ code: 'invalid-field', detail: `${part.problem.detail}; ${name} was dropped` });
    return part.ok;
  });

  const request = readInput(schema, Object.fromEntries(usable), domain);
  return request.ok ? accept({ request: request.value, warnings }) : request;
}
