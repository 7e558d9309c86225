import fastifyStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';

/** Nothing inline and nothing from elsewhere, but for the identity provider's token endpoint. */
function policyWith(tokenEndpoint: string | undefined): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    `connect-src 'self'${tokenEndpoint ? ` ${new URL(tokenEndpoint).origin}` : ''}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

export function serveConsole(
  fastify: FastifyInstance,
  root: string,
  tokenEndpoint: () => string | undefined,
): void {
  void fastify.register(fastifyStatic, {
    root,
    wildcard: false,
    decorateReply: false,
    setHeaders(reply) {
      void reply.headers({
        'content-security-policy': policyWith(tokenEndpoint()),
        'x-content-type-options': 'nosniff',
        'referrer-policy': 'no-referrer',
      });
    },
  });
}
