import type { Role } from '@mcptt/contracts';
import { unauthenticated, type Session } from '@mcptt/front';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import type { FastifyRequest } from 'fastify';

declare module 'fastify' {
  interface FastifyRequest {
    /** Set on every route under /v1, before its body is read. */
    session: Session | null;
  }
  interface FastifyContextConfig {
    roles?: Role[];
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

/** A route, or each of a controller's that names none itself, needs any one of these roles. `Doorway` sees to it. */
export function Roles(roles: Role[]): ClassDecorator & MethodDecorator {
  const configure = RouteConfig({ roles });
  return (target: object, name?: string | symbol, route?: PropertyDescriptor): void => {
    if (name && route) return void configure(target, name, route);
    const { prototype } = target as { prototype: object };
    for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (typeof member.value === 'function' && !Reflect.hasMetadata(configure.KEY, member.value as object))
        configure(prototype, key, member);
    }
  };
}
