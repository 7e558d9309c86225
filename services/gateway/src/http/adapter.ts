import { limits, ProblemError } from '@mcptt/contracts';
import { describeError } from '@mcptt/event-store';
import type { TlsFiles } from '@mcptt/runtime';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { sendProblem } from './problems.js';

const importRoute = '/v1/imports';
/** Enough for a code to sign in with. */
const strangersBodyBytes = 1_024;

export function needsToken(route: string): boolean {
  return route.startsWith('/v1/') || route === '/metrics';
}

export function createAdapter(tls: TlsFiles | undefined): FastifyAdapter {
  const adapter = new FastifyAdapter({
    // With an authority named, a client must show a certificate from it as well as a token.
    ...(tls && { https: { ...tls, requestCert: Boolean(tls.ca) } }),
    bodyLimit: limits.bodyBytes,
    requestTimeout: 60_000,
    forceCloseConnections: true,
    return503OnClosing: false,
    // Any parameter that fits in a request line reaches its schema, which can name what is wrong with it.
    routerOptions: { maxParamLength: 16_384 },
    frameworkErrors: (_error: unknown, _request: unknown, reply: FastifyReply) =>
      sendProblem(reply, {
        code: 'invalid-request',
        detail: 'The path is not properly percent-encoded.',
        field: 'path',
      }),
  });

  const fastify = adapter.getInstance<FastifyInstance>();
  fastify.addHook('onRoute', (route) => {
    const isLarge =
      route.method === 'PUT' && ['/v1/groups/:id', '/v1/functional-aliases/:id'].includes(route.url);
    if (isLarge || route.url === importRoute) route.bodyLimit = limits.groupBodyBytes;
    else if (!needsToken(route.url)) route.bodyLimit = strangersBodyBytes;
  });
  // Every body is JSON, whatever its label: a forgotten header is no reason to refuse an emergency.
  fastify.addHook('onRequest', (request, _reply, done) => {
    request.headers['content-type'] = 'application/octet-stream';
    done();
  });
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', { parseAs: 'buffer' }, (request, body, done) => {
    if (request.routeOptions.url === importRoute) return done(null, body);
    // The decoder drops a byte-order mark, and replaces what is not UTF-8.
    const text = new TextDecoder().decode(body as Buffer).trim();
    let parsed: unknown;
    try {
      parsed = text ? JSON.parse(text) : undefined;
    } catch (error) {
      request.unreadText = text;
      return done(
        new ProblemError({
          code: 'invalid-request',
          detail: `body: is not JSON: ${describeError(error)}`,
          field: 'body',
        }),
      );
    }
    done(null, parsed);
  });
  return adapter;
}
