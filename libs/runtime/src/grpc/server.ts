import { once } from 'node:events';
import { promisify } from 'node:util';
import {
  Server,
  ServerCredentials,
  status,
  type handleServerStreamingCall,
  type handleUnaryCall,
  type ServerWritableStream,
} from '@grpc/grpc-js';
import type { Answer, BackendName, Backends } from '@mcptt/contracts';
import { describeError } from '@mcptt/event-store';
import type { Logger } from 'pino';
import { problemOf } from '../failures.js';
import { cannotListen, formatAddress, type Address } from '../listening.js';
import { channelOptions, definitionOf } from './definition.js';

type Call = (input: object) => Answer<unknown>;
type Stream = (input: object, signal: AbortSignal) => AsyncIterable<object>;

const shutdownGraceMs = 2_000;

export async function serveGrpc<Name extends BackendName>(
  service: Name,
  api: Backends[Name],
  address: Address,
  logger: Logger,
): Promise<{ port: number; close(): Promise<void> }> {
  const streams = new Set<AbortController>();

  const unary =
    (method: Call): handleUnaryCall<object, object> =>
    (call, reply) => {
      method.call(api, call.request).then(
        (outcome) => reply(null, outcome),
        (error: unknown) => reply(null, { ok: false, problem: problemOf(error, logger) }),
      );
    };

  async function pump(method: Stream, call: ServerWritableStream<object, object>): Promise<void> {
    const ended = new AbortController();
    streams.add(ended);
    call.on('cancelled', () => ended.abort());
    try {
      for await (const item of method.call(api, call.request, ended.signal)) {
        if (!call.write(item)) await once(call, 'drain', { signal: ended.signal });
      }
      call.end();
    } catch (error) {
      call.emit('error', { code: status.UNAVAILABLE, details: describeError(error) });
    } finally {
      streams.delete(ended);
    }
  }
  const streaming =
    (method: Stream): handleServerStreamingCall<object, object> =>
    (call) =>
      void pump(method, call);

  const definition = definitionOf(service);
  const handlers = Object.entries(definition).map(([name, { kind }]) => {
    const method: unknown = Reflect.get(api, name);
    return [name, kind === 'stream' ? streaming(method as Stream) : unary(method as Call)] as const;
  });

  const server = new Server(channelOptions);
  server.addService(definition, Object.fromEntries(handlers));
  const port = await promisify(server.bindAsync.bind(server))(
    formatAddress(address),
    ServerCredentials.createInsecure(),
  ).catch((cause: unknown) => {
    throw cannotListen(address, cause);
  });

  return {
    port,
    async close() {
      for (const stream of streams) stream.abort();
      await new Promise((resolve) => {
        server.tryShutdown(resolve);
        setTimeout(resolve, shutdownGraceMs).unref();
      });
      server.forceShutdown();
    },
  };
}
