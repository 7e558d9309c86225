import { Bearer, BearerPolicy, BearerPolicyInput, BearerQuery, pageSchema, unwrap } from '@mcptt/contracts';
import type { Caller, Page } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Get, Put, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Roles, Who } from '../auth/access.js';
import { Route } from '../http/openapi.js';

@ApiTags('Bearers')
@Controller('v1')
export class BearersController {
  constructor(private readonly host: Host) {}

  @Get('bearers')
  @Route("List live bearers; without a role, one's own", [
    200,
    'A page, by call and user.',
    pageSchema(Bearer),
  ])
  async listBearers(
    @Who() caller: Caller,
    @Query({ schema: BearerQuery }) query: BearerQuery,
  ): Promise<Page<Bearer>> {
    return unwrap(await this.host.peers['bearer-policy'].listBearers({ caller, ...query }));
  }

  @Get('bearer-policy')
  @Roles(['admin'])
  @Route('Read the priority table', [200, 'The policy.', BearerPolicy])
  async getBearerPolicy(): Promise<BearerPolicy> {
    return unwrap(await this.host.peers['bearer-policy'].getPolicy({}));
  }

  @Put('bearer-policy')
  @Roles(['admin'])
  @Route('Replace the priority table; one that breaks the ranking is refused', [
    200,
    'The policy, defaults filled in.',
    BearerPolicy,
  ])
  async putBearerPolicy(
    @Who() caller: Caller,
    @Body({ schema: BearerPolicyInput }) policy: BearerPolicyInput,
  ): Promise<BearerPolicy> {
    return unwrap(await this.host.peers['bearer-policy'].putPolicy({ caller, policy }));
  }
}
