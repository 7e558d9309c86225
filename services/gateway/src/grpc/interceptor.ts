/** What is settled about a call before its message is read, so that whoever will be refused cannot make us hold one. */
import { ServerInterceptingCall, type Metadata, type ServerInterceptor } from '@grpc/grpc-js';
import { limits } from '@mcptt/contracts';
import type { Doorway, Head } from '../auth/doorway.js';
import { failure, headersOf } from './transcode.js';

export type Place = Pick<Head, 'method' | 'route'>;

export const streamPlace: Place = { method: 'GET', route: '/v1/stream' };

/** Health checks and reflection, which need no token. */
const strangersMessageBytes = 16 * 1024;
/** Leaves it to the route to refuse a body that is a little too large, in its own words. */
const marginBytes = limits.bodyBytes;

export function headOf(place: Place, call: { getPeer(): string }, metadata: Metadata): Head {
  return { ...place, address: call.getPeer().replace(/:\d+$/, ''), headers: headersOf(metadata) };
}

/** grpc-js has one limit for a whole server, and copies it to these two fields of each call. */
function limitMessages(call: object, bytes: number): void {
  const { decoder } = Object.assign(call as { decoder: object }, { maxReceiveMessageSize: bytes });
  Object.assign(decoder, { maxReadMessageLength: bytes });
}

/** `places` has the route of each of our RPCs, by its path. */
export function checkHeads(doorway: Doorway, places: ReadonlyMap<string, Place>): ServerInterceptor {
  return ({ path }, call) => {
    const place = places.get(path);
    limitMessages(
      call,
      place ? (doorway.bodyLimitOf(place) ?? limits.bodyBytes) + marginBytes : strangersMessageBytes,
    );
    return new ServerInterceptingCall(call, {
      start: (proceed) =>
        proceed({
          onReceiveMetadata(metadata, next) {
            if (!place) return next(metadata);
            doorway.check(headOf(place, call, metadata)).then(
              () => next(metadata),
              (error: unknown) => call.sendStatus(failure(error)),
            );
          },
        }),
    });
  };
}
