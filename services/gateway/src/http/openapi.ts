import { Notification, ProblemDetails, Snapshot } from '@mcptt/contracts';
import { applyDecorators, HttpCode, type INestApplication, type Type } from '@nestjs/common';
import {
  ApiBody,
  ApiConsumes,
  ApiOperation,
  ApiResponse,
  DocumentBuilder,
  SwaggerModule,
  type OpenAPIObject,
} from '@nestjs/swagger';
import { z } from 'zod';
import { needsToken } from './adapter.js';
import { jsonSchemaOf, opened } from './json-schema.js';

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

const hoisted: Record<string, object> = {};

function openApiSchema(schema: z.ZodType, io: 'input' | 'output'): object {
  return jsonSchemaOf(schema, { target: 'openapi-3.0', io }, hoisted);
}

/** Documents a body that the route reads for itself, rather than through the pipe. */
export function OwnBody(schema: z.ZodType): MethodDecorator {
  return ApiBody({ schema: openApiSchema(schema, 'input') });
}

/** A file that is sent or answered as it is, in one of these types. */
function files(types: string[]): Record<string, { schema: object }> {
  return Object.fromEntries(types.map((type) => [type, { schema: { type: 'string', format: 'binary' } }]));
}

export function Download(summary: string, ...types: string[]): MethodDecorator {
  return applyDecorators(
    ApiOperation({ summary }),
    ApiResponse({ status: 200, description: 'The file, streamed.', content: files(types) }),
  );
}

export function Upload(...types: string[]): MethodDecorator {
  return applyDecorators(ApiConsumes(...types), ApiBody({ schema: { type: 'string', format: 'binary' } }));
}

const operationIds = new Map<string, string>();

/** An operation's id is its method's name, but for a class that serves several resources. */
export function nameOperations(controller: Type, ids: Record<string, string>): Type {
  Object.defineProperty(controller, 'name', { value: Object.values(ids).join() });
  for (const [method, id] of Object.entries(ids)) operationIds.set(`${controller.name}.${method}`, id);
  return controller;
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

function describeApi(app: INestApplication): OpenAPIObject {
  const base = new DocumentBuilder()
    .setTitle('MCPTT Core')
    .setDescription(description)
    .setVersion('1')
    .setLicense('Apache-2.0', 'https://www.apache.org/licenses/LICENSE-2.0')
    .addBearerAuth()
    .build();
  const document = SwaggerModule.createDocument(app, base, {
    operationIdFactory: (controller, method) => operationIds.get(`${controller}.${method}`) ?? method,
  });

  // What holds for every route is said here once.
  const unrouted = Object.entries<z.ZodObject>({ Problem: ProblemDetails, Snapshot, Notification }).map(
    ([name, { shape }]): [string, object] => [name, openApiSchema(z.object(shape), 'output')],
  );
  document.components = {
    ...document.components,
    schemas: opened({ ...hoisted, ...document.components?.schemas, ...Object.fromEntries(unrouted) }),
  };
  for (const [path, item] of Object.entries(document.paths)) {
    for (const operation of [item.get, item.put, item.post, item.delete]) {
      if (!operation) continue;
      const content = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
      operation.responses = opened(operation.responses);
      operation.responses.default = { description: 'A problem (RFC 9457), told apart by `code`.', content };
      if (!needsToken(path)) continue;

      operation.security = [{ bearer: [] }];
      operation.parameters ??= [];
      operation.parameters.push(
        header('On-Behalf-Of', "For the role `integrator`: act as this user, with this user's rights."),
      );
      if (operation === item.post) {
        const required =
          JSON.stringify(operation.requestBody ?? {}, withoutNestedFields).includes('"required":[') ||
          /(upgrade|imports)$/.test(path);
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
