import {
  Bearer,
  BearerPolicy,
  BearerPolicyInput,
  BearerQuery,
  Device,
  pageSchema,
  unwrap,
} from '@mcptt/contracts';
import type { Caller, Page } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Delete, Get, Put, Query, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Roles, Who } from '../auth/access.js';
import { Route } from '../http/openapi.js';
import { IdParam } from './parameters.js';
import { answerWrite, unconfirmed } from './written.js';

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
  @Route(
    'Replace the priority table and the capacity; a table that breaks the ranking is refused',
    [200, 'The policy, defaults filled in.', BearerPolicy],
    [202, unconfirmed, BearerPolicy],
  )
  async putBearerPolicy(
    @Who() caller: Caller,
    @Body({ schema: BearerPolicyInput }) policy: BearerPolicyInput,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<BearerPolicy> {
    return answerWrite(reply, await this.host.peers['bearer-policy'].putPolicy({ caller, policy }));
  }

  @Put('users/:userId/device')
  @Route("Register where the network finds a user's radio (self or admin)", [204, 'Registered.'])
  async putDevice(
    @Who() caller: Caller,
    @IdParam('userId') userId: string,
    @Body({ schema: Device }) device: Device,
  ): Promise<void> {
    unwrap(await this.host.peers['bearer-policy'].putDevice({ caller, userId, device }));
  }

  @Get('users/:userId/device')
  @Route("Read a user's registered radio", [200, 'The device.', Device])
  async getDevice(@Who() caller: Caller, @IdParam('userId') userId: string): Promise<Device> {
    return unwrap(await this.host.peers['bearer-policy'].getDevice({ caller, userId }));
  }

  @Delete('users/:userId/device')
  @Route("End a radio's registration, and with it its app sessions (self or admin)", [204, 'Not registered.'])
  async deleteDevice(@Who() caller: Caller, @IdParam('userId') userId: string): Promise<void> {
    unwrap(await this.host.peers['bearer-policy'].putDevice({ caller, userId, device: null }));
  }
}
