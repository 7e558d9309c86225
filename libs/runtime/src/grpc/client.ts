import { Client, connectivityState, credentials } from '@grpc/grpc-js';
import { refuse, type Answer, type BackendName, type Backends, type Outcome } from '@mcptt/contracts';
import { channelOptions, definitionOf, type Method } from './definition.js';
import { serviceHostName, type ServiceIdentity } from './identity.js';

const deadlineMs = { call: 15_000, slow: 600_000 };

const clientOptions = {
  ...channelOptions,
  // A name may stand for several copies.
  'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
  'grpc.dns_min_time_between_resolutions_ms': 1_000,
  'grpc.initial_reconnect_backoff_ms': 100,
  'grpc.max_reconnect_backoff_ms': 500,
  // Notices a copy that has frozen or vanished without closing its connection.
  'grpc.keepalive_time_ms': 2_000,
  'grpc.keepalive_timeout_ms': 3_000,
  'grpc.enable_http_proxy': 0,
  'grpc.ssl_target_name_override': serviceHostName,
};

/** A service behind gRPC. Calls take turns over those of its copies that are reachable. */
export function connectGrpc<Name extends BackendName>(
  service: Name,
  addresses: string[],
  { cert, key }: ServiceIdentity,
): Backends[Name] {
  let clients: Client[] | undefined;
  let turn = 0;

  function pick(): Client {
    clients ??= addresses.map(
      (address) => new Client(address, credentials.createSsl(cert, key, cert), clientOptions),
    );
    const ready = clients.filter(
      (client) => client.getChannel().getConnectivityState(true) === connectivityState.READY,
    );
    const candidates = ready.length > 0 ? ready : clients;
    const client = candidates[turn++ % candidates.length];
    if (!client) throw new RangeError(`${service} has no address`);
    return client;
  }

  function call(method: Method, input: object, timeoutMs: number): Answer<unknown> {
    const { path, requestSerialize, responseDeserialize } = method;
    const options = { deadline: Date.now() + timeoutMs };
    const detail = `The ${service} service did not answer. If this was a POST, repeat it with the same Idempotency-Key.`;
    return new Promise((resolve) => {
      pick().makeUnaryRequest(path, requestSerialize, responseDeserialize, input, options, (error, outcome) =>
        resolve(error ? refuse('unavailable', detail) : (outcome as Outcome<unknown>)),
      );
    });
  }

  async function* stream(method: Method, input: object, signal: AbortSignal): AsyncIterable<unknown> {
    const items = pick().makeServerStreamRequest(
      method.path,
      method.requestSerialize,
      method.responseDeserialize,
      input,
    );
    const cancel = (): void => items.cancel();
    // Cancelling raises an error on the stream, possibly after the loop below has let go of it.
    items.on('error', () => undefined);
    signal.addEventListener('abort', cancel);
    try {
      yield* items;
    } finally {
      signal.removeEventListener('abort', cancel);
      cancel();
    }
  }

  const methods = Object.entries(definitionOf(service)).map(([name, method]) => [
    name,
    (input: object, signal: AbortSignal) =>
      method.kind === 'stream' ? stream(method, input, signal) : call(method, input, deadlineMs[method.kind]),
  ]);
  return Object.fromEntries(methods) as Backends[Name];
}
