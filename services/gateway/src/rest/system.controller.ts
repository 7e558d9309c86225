import { Identity, IssuedToken, ProblemError, TokenRequest, unwrap, type Caller } from '@mcptt/contracts';
import { Hub, type Session } from '@mcptt/front';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Get, Post, Res } from '@nestjs/common';
import { ApiExcludeEndpoint, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Roles, Who, WhoAndUntil } from '../auth/access.js';
import { TokenOffice } from '../auth/token-office.js';
import { describeEvents } from '../http/asyncapi.js';
import { Route } from '../http/openapi.js';
import { IdParam } from './parameters.js';

const Health = z.object({ status: z.string() });

@ApiTags('System')
@Controller()
export class SystemController {
  phase: 'starting' | 'serving' | 'stopping' = 'starting';
  private events?: object;

  constructor(
    private readonly host: Host,
    private readonly tokens: TokenOffice,
    private readonly hub: Hub,
  ) {}

  /** Why it is not ready. Only call control counts: an emergency must get through with every other service down (promise 1). */
  get fault(): string | undefined {
    return this.phase === 'serving' ? this.hub.fault : `The gateway is ${this.phase}.`;
  }

  @Get('health/live')
  @Route('Whether the gateway runs', [200, 'It does.', Health])
  getLiveness(): z.infer<typeof Health> {
    return { status: 'live' };
  }

  @Get('health/ready')
  @Route('Whether calls can be made', [200, 'They can.', Health])
  getReadiness(): z.infer<typeof Health> {
    const detail = this.fault;
    if (detail) throw new ProblemError({ code: 'unavailable', detail });
    return { status: 'ready' };
  }

  @Get('metrics')
  @Roles(['monitor', 'admin'])
  @ApiExcludeEndpoint()
  getMetrics(@Res({ passthrough: true }) reply: FastifyReply): Promise<string> {
    reply.type(this.host.metrics.contentType);
    return this.host.metrics.text();
  }

  @Get('asyncapi.json')
  @ApiExcludeEndpoint()
  getAsyncApi(): object {
    return (this.events ??= describeEvents());
  }

  @Get('v1/me')
  @Route('Who the caller is, with their roles, profile and groups', [200, 'The identity.', Identity])
  async getIdentity(@WhoAndUntil() { caller: { userId, roles }, expiresAt }: Session): Promise<Identity> {
    const known = unwrap(await this.host.peers['call-control'].getProfile({ userId }));
    return { userId, roles: [...roles], expiresAt: new Date(expiresAt).toISOString(), ...known };
  }

  @Post('v1/tokens')
  @Roles(['admin'])
  @Route('Issue a token', [201, 'The token. The trail records that it was issued.', IssuedToken])
  issueToken(
    @Who() caller: Caller,
    @Body({ schema: TokenRequest }) body: TokenRequest,
  ): Promise<IssuedToken> {
    return this.tokens.issue(body, caller);
  }

  @Post('v1/users/:userId/revoke')
  @Roles(['admin'])
  @Route('End every token issued to a user, or any other subject, until now', [
    204,
    'Revoked. Their streams and audio end within 2 s; their states stay.',
  ])
  revokeUser(@Who() caller: Caller, @IdParam('userId') userId: string): Promise<void> {
    return this.tokens.revoke(userId, caller);
  }
}
