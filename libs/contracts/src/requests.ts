import { z } from 'zod';
import { CallType, Location, type Warning } from './calls.js';
import { excerpt, Id, readInput, Text, Time } from './input.js';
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

export const CancelRequest = z.strictObject({
  reason: Text.nullish(),
  episodeId: Text.nullish().meta({ description: 'Cancel only if this is still the episode in progress.' }),
  initiatedAt,
});
export type CancelRequest = z.infer<typeof CancelRequest>;

export const ResponseRequest = z.strictObject({
  notifiedAt: Time.optional().meta({ description: "When the user was told, by the device's clock." }),
});
export type ResponseRequest = z.infer<typeof ResponseRequest>;

export const SelectGroupRequest = z.strictObject({ groupId: Id });

/** A call request, and what had to be dropped from it. */
export interface Salvaged<T> {
  request: T;
  warnings: Warning[];
}

const Priority = z.looseObject({ type: CallType.exclude(['normal']) });
const maxUnknownFieldsNamed = 5;

/**
 * Reads a call request. A priority call never fails for an optional or unknown field:
 * the field is dropped with a warning (rule 14). An ordinary call is read strictly.
 */
export function readCallRequest<T extends CallRequest>(
  schema: z.ZodType<T> & { shape: object },
  body: unknown,
  domain: string,
): Outcome<Salvaged<T>> {
  const warnings: Warning[] = [];
  const priority = Priority.safeParse(body);
  let usable = body;

  if (priority.success) {
    const fields = Object.entries(priority.data);
    const known = fields.filter(([name]) => Object.hasOwn(schema.shape, name));
    const unknown = fields.filter(([name]) => !Object.hasOwn(schema.shape, name));
    for (const [name] of unknown.slice(0, maxUnknownFieldsNamed)) {
      warnings.push({
        code: 'unknown-field',
        detail: `${excerpt(name)}: is not a known field, and was ignored`,
      });
    }
    usable = Object.fromEntries(
      known.filter(([name, value]) => {
        if (!Object.hasOwn(optionalParts, name)) return true;
        const part = readInput(CallRequest, { [name]: value }, domain);
        if (!part.ok)
          warnings.push({ code: 'invalid-field', detail: `${part.problem.detail}; ${name} was dropped` });
        return part.ok;
      }),
    );
  }

  const request = readInput(schema, usable, domain);
  return request.ok ? accept({ request: request.value, warnings }) : request;
}
