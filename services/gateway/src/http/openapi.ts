import { ProblemDetails } from '@mcptt/contracts';
import { applyDecorators, HttpCode, type INestApplication } from '@nestjs/common';
import {
  ApiBody,
  ApiOperation,
  ApiResponse,
  DocumentBuilder,
  SwaggerModule,
  type OpenAPIObject,
} from '@nestjs/swagger';
import { z } from 'zod';

/** What a route does, and its answers by status. The first is the usual one. */
export function Route(
  summary: string,
  ...answers: [status: number, meaning: string, schema?: z.ZodType][]
): MethodDecorator {
  return applyDecorators(
    ApiOperation({ summary }),
    HttpCode(answers[0]?.[0] ?? 200),
    ...answers.map(([status, description, standardSchema]) =>
      ApiResponse({ status, description, standardSchema }),
    ),
  );
}

/** Documents a body that the route reads for itself, rather than through the pipe. */
export function OwnBody(schema: z.ZodType): MethodDecorator {
  return ApiBody({ schema: z.toJSONSchema(schema, { target: 'openapi-3.0', io: 'input' }) as object });
}

const description = `Emergency and imminent-peril calls for mission-critical push-to-talk.

Notifications come over a WebSocket at \`/v1/stream\`, with the subprotocols \`mcptt.v1\` and \`bearer.<token>\`.`;

function header(
  name: string,
  meaning: string,
): { name: string; in: 'header'; description: string; schema: object } {
  return { name, in: 'header', description: meaning, schema: { type: 'string' } };
}

const withoutNestedFields = (key: string, value: unknown): unknown =>
  key === 'properties' ? undefined : value;

/** Answers gain fields from release to release, so no schema of one may forbid them. */
function opened<T>(part: T): T {
  return JSON.parse(
    JSON.stringify(part, (key, value: unknown) =>
      key === 'additionalProperties' && value === false ? undefined : value,
    ),
  ) as T;
}

function describeApi(app: INestApplication): OpenAPIObject {
  const base = new DocumentBuilder()
    .setTitle('MCPTT Core')
    .setDescription(description)
    .setVersion('1')
    .setLicense('Apache-2.0', 'https://www.apache.org/licenses/LICENSE-2.0')
    .addBearerAuth()
    .build();
  const document = SwaggerModule.createDocument(app, base, {
    operationIdFactory: (_controller, method) => method,
  });

  // What holds for every route is said here once.
  const problem = z.toJSONSchema(z.object(ProblemDetails.shape), { target: 'openapi-3.0' }) as object;
  document.components = {
    ...document.components,
    schemas: opened({ ...document.components?.schemas, Problem: problem }),
  };
  for (const [path, item] of Object.entries(document.paths)) {
    for (const operation of [item.get, item.put, item.post, item.delete]) {
      if (!operation) continue;
      const content = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
      operation.responses = opened(operation.responses);
      operation.responses.default = { description: 'A problem (RFC 9457), told apart by `code`.', content };
      if (!path.startsWith('/v1/')) continue;

      operation.security = [{ bearer: [] }];
      operation.parameters ??= [];
      operation.parameters.push(
        header('On-Behalf-Of', "For the role `integrator`: act as this user, with this user's rights."),
      );
      if (operation === item.post) {
        const required =
          JSON.stringify(operation.requestBody ?? {}, withoutNestedFields).includes('"required":[') ||
          path.endsWith('/upgrade');
        if (operation.requestBody) Object.assign(operation.requestBody, { required });
        operation.parameters.push(
          header('Idempotency-Key', 'A repeat within 24 hours gets the first answer.'),
        );
      }
    }
  }
  return document;
}

/** The document is made when first asked for, which keeps it out of the start-up time. */
export function serveOpenApi(app: INestApplication): void {
  SwaggerModule.setup('docs', app, () => describeApi(app), {
    jsonDocumentUrl: 'openapi.json',
    raw: ['json'],
    customSiteTitle: 'MCPTT Core API',
    swaggerOptions: { validatorUrl: null },
  });
}
