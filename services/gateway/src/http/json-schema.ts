import { z } from 'zod';

/** Answers and events gain fields from release to release, so no schema of one may forbid them. */
export function opened<T>(part: T): T {
  return JSON.parse(
    JSON.stringify(part, (key, value: unknown) =>
      key === 'additionalProperties' && value === false ? undefined : value,
    ),
  ) as T;
}

/** For a document that keeps named schemas under `components/schemas`. Those that this one uses are put there. */
export function jsonSchemaOf(
  schema: z.ZodType,
  options: z.core.ToJSONSchemaParams,
  components: object,
): object {
  const text = JSON.stringify(z.toJSONSchema(schema, options), (key, value: unknown) =>
    key === '$schema' || (key === 'id' && typeof value === 'string') ? undefined : value,
  );
  const { definitions, ...root } = JSON.parse(text.replaceAll('#/definitions/', '#/components/schemas/')) as {
    definitions?: object;
  };
  Object.assign(components, definitions);
  return root;
}
