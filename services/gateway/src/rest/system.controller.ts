import {
  backendNames,
  IssuedToken,
  ProblemError,
  SystemStatus,
  TokenRequest,
  unwrap,
} from '@mcptt/contracts';
import type { Answer, Caller, ServiceName, ServiceStatus } from '@mcptt/contracts';
import { Host, ServiceContext } from '@mcptt/runtime';
import { Body, Controller, Get, Post, Redirect } from '@nestjs/common';
import { ApiExcludeEndpoint, ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { Roles, Who } from '../auth/access.js';
import { Tokens } from '../auth/tokens.js';
import { Route } from '../http/openapi.js';
import { Hub } from '../stream/hub.js';

const Health = z.object({ status: z.string() });

@ApiTags('System')
@Controller()
export class SystemController {
  /** Whether whoever started the gateway has finished setting up. */
  prepared = false;

  constructor(
    private readonly host: Host,
    private readonly service: ServiceContext,
    private readonly tokens: Tokens,
    private readonly hub: Hub,
  ) {}

  @Get()
  @ApiExcludeEndpoint()
  @Redirect('/docs')
  home(): void {
    // The decorator answers.
  }

  @Get('health/live')
  @Route('Whether the gateway runs', [200, 'It does.', Health])
  getLiveness(): z.infer<typeof Health> {
    return { status: 'live' };
  }

  /** Only call control counts: an emergency must get through with every other service down (promise 1). */
  @Get('health/ready')
  @Route('Whether calls can be made', [200, 'They can.', Health])
  getReadiness(): z.infer<typeof Health> {
    if (!this.prepared)
      throw new ProblemError({ code: 'unavailable', detail: 'The system is still starting.' });
    if (!this.hub.live)
      throw new ProblemError({
        code: 'unavailable',
        detail: 'Call control or its database is not answering.',
      });
    return { status: 'ready' };
  }

  @Get('v1/status')
  @Roles(['monitor', 'admin'])
  @Route("Each service's parked messages and failing background work", [
    200,
    'By service; null if it did not answer.',
    SystemStatus,
  ])
  async getStatus(): Promise<SystemStatus> {
    const ask = async (
      name: ServiceName,
      status: Answer<ServiceStatus>,
    ): Promise<[string, ServiceStatus | null]> => [name, await status.then(unwrap).catch(() => null)];
    const backends = backendNames.map((name) => ask(name, this.host.peers[name].status({})));
    return {
      services: Object.fromEntries(await Promise.all([ask('gateway', this.service.status()), ...backends])),
    };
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
}
