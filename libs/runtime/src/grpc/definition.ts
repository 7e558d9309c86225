import type { MethodDefinition } from '@grpc/grpc-js';
import type { BackendName } from '@mcptt/contracts';
import { backendMethods, type MethodKind } from './methods.js';

export const channelOptions = {
  'grpc.max_receive_message_length': 256 * 1024 * 1024,
  'grpc.enable_channelz': 0,
};

export type Method = MethodDefinition<object, object> & { kind: MethodKind };

const serialize = (value: object): Buffer => Buffer.from(JSON.stringify(value));
const deserialize = (bytes: Buffer): object => JSON.parse(bytes.toString()) as object;

/** Messages between services are JSON, so that the types in `@mcptt/contracts` are their only definition. */
export function definitionOf(service: BackendName): Record<string, Method> {
  const methods = Object.entries<MethodKind>(backendMethods[service]).map(
    ([name, kind]): [string, Method] => [
      name,
      {
        kind,
        path: `/mcptt.internal.v1.${service}/${name}`,
        requestStream: false,
        responseStream: kind === 'stream',
        requestSerialize: serialize,
        requestDeserialize: deserialize,
        responseSerialize: serialize,
        responseDeserialize: deserialize,
      },
    ],
  );
  return Object.fromEntries(methods);
}
