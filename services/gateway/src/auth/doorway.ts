import type { IncomingHttpHeaders } from 'node:http';
import { ProblemError, type Role } from '@mcptt/contracts';
import { Admission, Authenticator, type Approach, type Session } from '@mcptt/front';
import { Injectable, NotFoundException } from '@nestjs/common';
import type { FastifyInstance } from 'fastify';
import { needsToken } from '../http/adapter.js';
import { urgentRoutes } from '../http/urgent-routes.js';

/** All that is known of a request before its body: by HTTP, as a WebSocket's handshake, or as a gRPC call. */
export interface Head {
  method: string;
  /** As Fastify has it: `/v1/users/:id`. */
  route: string;
  address: string;
  headers: IncomingHttpHeaders;
  /** One that came some other way than in `Authorization`. */
  token?: string;
}

interface Terms {
  roles?: Role[];
  bodyLimit?: number;
}

function purposeOf(route: string): Approach['purpose'] {
  const request = urgentRoutes.get(route);
  if (request) return request === 'cancel' ? 'urgent' : 'raise';
  return /^\/v1\/(stream|calls|flows)\b/.test(route) ? 'urgent' : 'ordinary';
}

/** Checks the token and the role before the body is read, so that whoever will be refused cannot make us hold one. */
@Injectable()
export class Doorway {
  private readonly terms = new Map<string, Terms>();

  constructor(
    private readonly authenticator: Authenticator,
    private readonly admission: Admission,
  ) {}

  /** To be called before the routes are added. */
  guard(fastify: FastifyInstance): void {
    fastify.decorateRequest('session', null);
    fastify.addHook('onRoute', ({ method: methods, url, config, bodyLimit }) => {
      for (const method of [methods].flat())
        this.terms.set(`${method} ${url}`, { roles: config?.roles, bodyLimit });
    });
    fastify.addHook('onRequest', async (request) => {
      if (request.is404) throw new NotFoundException();
      const { method, headers, ip: address, routeOptions } = request;
      const { url: route = '', config } = routeOptions;
      if (!needsToken(route)) return;
      request.session = await this.authenticate({ method, route, address, headers });
      await this.authorise(request.session, `${method} ${route}`, config.roles);
    });
  }

  /** For a request that does not come through Fastify. */
  async check(head: Head): Promise<Session> {
    const [session, request] = [await this.authenticate(head), `${head.method} ${head.route}`];
    await this.authorise(session, request, this.terms.get(request)?.roles);
    return session;
  }

  /** If the route has one of its own. */
  bodyLimitOf({ method, route }: Pick<Head, 'method' | 'route'>): number | undefined {
    return this.terms.get(`${method} ${route}`)?.bodyLimit;
  }

  private authenticate({ route, address, headers, token }: Head): Promise<Session> {
    const credentials = {
      token: /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? token,
      onBehalfOf: headers['on-behalf-of']?.toString(),
      idempotencyKey: headers['idempotency-key']?.toString(),
    };
    return this.authenticator.authenticate(credentials, { address, purpose: purposeOf(route) });
  }

  private async authorise(session: Session, request: string, roles: Role[] | undefined): Promise<void> {
    const { caller } = session;
    if (!roles || roles.some((role) => caller.roles.includes(role))) return;
    // A denial is a commit, and takes its turn like any other.
    const leave = await this.admission.admitRequest(session, { route: request });
    if (typeof leave !== 'function') throw new ProblemError(leave);
    await this.authenticator
      .deny(caller, request, `This needs the role ${roles.join(' or ')}.`)
      .finally(leave);
  }
}
