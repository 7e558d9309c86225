import type { Role } from '@mcptt/contracts';
import { Authenticator, unauthenticated, type Session } from '@mcptt/front';
import { createParamDecorator, Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyRequest } from 'fastify';

declare module 'fastify' {
  interface FastifyRequest {
    /** Set on every route under /v1, before its body is read. */
    session: Session | null;
  }
}

function sessionOf(context: ExecutionContext): Session {
  const { session } = context.switchToHttp().getRequest<FastifyRequest>();
  if (!session) throw unauthenticated('This route needs a token.');
  return session;
}

export const Who = createParamDecorator(
  (_data: unknown, context: ExecutionContext) => sessionOf(context).caller,
);
export const WhoAndUntil = createParamDecorator((_data: unknown, context: ExecutionContext) =>
  sessionOf(context),
);

/** A route, or each of a controller's, needs any one of these roles. */
export const Roles = Reflector.createDecorator<Role[]>();

@Injectable()
export class RoleGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly authenticator: Authenticator,
  ) {}

  canActivate(context: ExecutionContext): boolean | Promise<never> {
    const roles = this.reflector.getAllAndOverride<Role[] | undefined>(Roles, [
      context.getHandler(),
      context.getClass(),
    ]);
    if (!roles) return true;
    const { caller } = sessionOf(context);
    if (roles.some((role) => caller.roles.includes(role))) return true;

    const { method, routeOptions } = context.switchToHttp().getRequest<FastifyRequest>();
    return this.authenticator.deny(
      caller,
      `${method} ${routeOptions.url ?? ''}`,
      `This needs the role ${roles.join(' or ')}.`,
    );
  }
}
