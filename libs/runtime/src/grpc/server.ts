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
import { describeError, within } from '@mcptt/event-store';
import type { Logger } from 'pino';
import { problemOf } from '../failures.js';
import { cannotListen, formatAddress, type Address } from '../listening.js';
import { channelOptions, definitionOf } from './definition.js';
import type { ServiceIdentity } from './identity.js';

type Call = (input: object) => Answer<unknown>;
type Stream = (input: object, signal: AbortSignal) => AsyncIterable<object>;

const shutdownGraceMs = 2_000;

export async function serveGrpc<Name extends BackendName>(
  service: Name,
  api: Backends[Name],
  address: Address,
  logger: Logger,
  { cert, key }: ServiceIdentity,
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
      // A stream that was stopped must not pass for a whole one.
      ended.signal.throwIfAborted();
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
  const credentials = ServerCredentials.createSsl(cert, [{ cert_chain: cert, private_key: key }], true);
  return {
    port: await bindGrpc(server, address, credentials),
    close() {
      for (const stream of streams) stream.abort();
      return stopGrpc(server);
    },
  };
}

/** Gives the port listened on. */
export function bindGrpc(
  server: Server,
  address: Address,
  credentials: ServerCredentials,
  flag?: string,
): Promise<number> {
  return promisify(server.bindAsync.bind(server))(formatAddress(address), credentials).catch(
    (cause: unknown) => {
      throw cannotListen(address, cause, flag);
    },
  );
}

/** Takes no new calls, and gives those under way a moment to finish. */
export async function stopGrpc(server: Server): Promise<void> {
  await within(shutdownGraceMs, new Promise((resolve) => server.tryShutdown(resolve)));
  server.forceShutdown();
}
