import type { Caller, Role } from '@mcptt/contracts';
import { createParamDecorator, Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyRequest } from 'fastify';
import { Authenticator } from './authenticator.js';
import { unauthenticated } from './tokens.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Set on every route under /v1, before its body is read. */
    caller: Caller | null;
  }
}

function callerOf(context: ExecutionContext): Caller {
  const { caller } = context.switchToHttp().getRequest<FastifyRequest>();
  if (!caller) throw unauthenticated('This route needs a token.');
  return caller;
}

export const Who = createParamDecorator((_data: unknown, context: ExecutionContext) => callerOf(context));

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
    const caller = callerOf(context);
    if (roles.some((role) => caller.roles.includes(role))) return true;

    const { method, routeOptions } = context.switchToHttp().getRequest<FastifyRequest>();
    return this.authenticator.deny(
      caller,
      `${method} ${routeOptions.url ?? ''}`,
      `This needs the role ${roles.join(' or ')}.`,
    );
  }
}
