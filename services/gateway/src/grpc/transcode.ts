/** Each RPC is its REST route, called within the process. So the two cannot differ in powers, rules or errors. */
import { once } from 'node:events';
import { Metadata, type handleServerStreamingCall, type handleUnaryCall } from '@grpc/grpc-js';
import { behindHeader, ProblemError, type Problem } from '@mcptt/contracts';
import type { FastifyInstance, LightMyRequestResponse } from 'fastify';
import { takeDownload } from '../http/download.js';
import type { Json } from './messages.js';
import { statusOf } from './status.js';

export interface Route {
  method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  path: string;
  /** Its body is the field `content`, as it is. */
  uploads: boolean;
}

export function headersOf(metadata: Metadata): Record<string, string> {
  const names = ['authorization', 'idempotency-key', 'on-behalf-of'];
  return Object.fromEntries(
    names.flatMap((name) => metadata.get(name).map((value) => [name, String(value)])),
  );
}

async function callRoute(
  fastify: FastifyInstance,
  { method, path, uploads }: Route,
  message: Json,
  headers: Record<string, string>,
): Promise<LightMyRequestResponse> {
  const { content, ...named } = message;
  const fields = new Map(Object.entries(named));
  const url = path.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = fields.get(name);
    fields.delete(name);
    // Dots alone would be taken for a step up the path.
    if (typeof value === 'string' && !/^\.{0,2}$/.test(value))
      return encodeURIComponent(value.toWellFormed());
    throw new ProblemError({ code: 'invalid-request', detail: `${name}: is missing`, field: name });
  });

  const inQuery = uploads || method === 'GET' || method === 'DELETE';
  const query = inQuery
    ? Object.fromEntries([...fields].map(([name, value]) => [name, String(value)]))
    : undefined;
  const json = inQuery || fields.size === 0 ? undefined : JSON.stringify(Object.fromEntries(fields));
  const response = await fastify.inject({
    method,
    url,
    query,
    headers,
    payload: uploads ? (content as Buffer | undefined) : json,
  });
  if (response.statusCode >= 400) throw new ProblemError(response.json<Problem>());
  return response;
}

export function failure(error: unknown): ReturnType<typeof statusOf> {
  return statusOf(
    error instanceof ProblemError ? error.problem : { code: 'unavailable', detail: 'The call was cut off.' },
  );
}

export function unary(fastify: FastifyInstance, route: Route): handleUnaryCall<Json, Json> {
  return (call, reply) => {
    callRoute(fastify, route, call.request, headersOf(call.metadata)).then(
      (response) => {
        const trailers = new Metadata();
        trailers.set('mcptt-status', String(response.statusCode));
        reply(null, response.rawPayload.length > 0 ? response.json<Json>() : {}, trailers);
      },
      (error: unknown) => reply(failure(error)),
    );
  };
}

export function download(fastify: FastifyInstance, route: Route): handleServerStreamingCall<Json, Json> {
  return (call) => {
    const cancelled = new AbortController();
    call.on('cancelled', () => cancelled.abort());
    takeDownload((taker) =>
      callRoute(fastify, route, call.request, { ...headersOf(call.metadata), ...taker }),
    )
      .then(async ([{ headers }, file]) => {
        for await (const bytes of (file ?? []) as AsyncIterable<Buffer>) {
          // Clients take messages of up to 4 MiB.
          for (let start = 0; start < bytes.length; start += 1024 * 1024) {
            if (!call.write({ chunk: bytes.subarray(start, start + 1024 * 1024) }))
              await once(call, 'drain', cancelled);
          }
          cancelled.signal.throwIfAborted();
        }
        const trailers = new Metadata();
        if (headers[behindHeader]) trailers.set(behindHeader, 'true');
        call.end(trailers);
      })
      .catch((error: unknown) => call.emit('error', failure(error)));
  };
}
