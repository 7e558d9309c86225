import type { IncomingHttpHeaders } from 'node:http';
import { unauthenticated, type Authenticator, type Session } from '@mcptt/front';

/** By a request's headers, or a gRPC call's metadata. */
export async function authenticate(
  authenticator: Authenticator,
  headers: IncomingHttpHeaders,
  otherToken?: string,
): Promise<Session> {
  const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? otherToken;
  if (!token) throw unauthenticated('Send a token in the header Authorization: Bearer <token>.');
  return authenticator.authenticate({
    token,
    onBehalfOf: headers['on-behalf-of']?.toString(),
    idempotencyKey: headers['idempotency-key']?.toString(),
  });
}
