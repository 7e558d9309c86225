import {
  Group,
  GroupInput,
  PageQuery,
  pageSchema,
  ProblemError,
  unwrap,
  User,
  UserInput,
} from '@mcptt/contracts';
import type { Caller, GroupManagementApi, Outcome, Page, Written } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Delete, Get, Put, Query, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { Roles, Who } from '../auth/access.js';
import { Route } from '../http/openapi.js';
import { IdParam } from './parameters.js';

const unconfirmed = 'Stored, but call control was not seen to act on it within 2 s.';

function answerWrite<T>(reply: FastifyReply, outcome: Outcome<Written<T>>): T {
  const { entry, created, applied } = unwrap(outcome);
  if (!applied) reply.status(202);
  else if (created) reply.status(201);
  return entry;
}

function withId<T extends { id?: string }>(
  id: string,
  { id: stated = id, ...fields }: T,
): Omit<T, 'id'> & { id: string } {
  if (stated !== id)
    throw new ProblemError({
      code: 'invalid-request',
      detail: 'id: differs from the id in the path',
      field: 'id',
    });
  return { id, ...fields };
}

@ApiTags('Directory')
@Roles(['admin'])
@Controller('v1')
export class DirectoryController {
  private readonly directory: GroupManagementApi;

  constructor(host: Host) {
    this.directory = host.peers['group-management'];
  }

  @Get('users')
  @Route('List users', [200, 'A page, by id.', pageSchema(User)])
  async listUsers(@Query({ schema: PageQuery }) query: PageQuery): Promise<Page<User>> {
    return unwrap(await this.directory.listUsers(query));
  }

  @Get('users/:id')
  @Route('Read a user', [200, 'The user.', User])
  async getUser(@IdParam('id') id: string): Promise<User> {
    return unwrap(await this.directory.getUser({ id }));
  }

  @Put('users/:id')
  @Route(
    'Create or replace a user',
    [200, 'Replaced.', User],
    [201, 'Created.', User],
    [202, unconfirmed, User],
  )
  async putUser(
    @Who() caller: Caller,
    @IdParam('id') id: string,
    @Body({ schema: UserInput }) body: z.infer<typeof UserInput>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<User> {
    return answerWrite(reply, await this.directory.putUser({ caller, user: withId(id, body) }));
  }

  @Delete('users/:id')
  @Route(
    'Delete a user, and remove them from every group',
    [200, 'The deleted user.', User],
    [202, unconfirmed, User],
  )
  async deleteUser(
    @Who() caller: Caller,
    @IdParam('id') id: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<User> {
    return answerWrite(reply, await this.directory.deleteUser({ caller, id }));
  }

  @Get('groups')
  @Route('List groups', [200, 'A page, by id.', pageSchema(Group)])
  async listGroups(@Query({ schema: PageQuery }) query: PageQuery): Promise<Page<Group>> {
    return unwrap(await this.directory.listGroups(query));
  }

  @Get('groups/:id')
  @Route('Read a group', [200, 'The group.', Group])
  async getGroup(@IdParam('id') id: string): Promise<Group> {
    return unwrap(await this.directory.getGroup({ id }));
  }

  @Put('groups/:id')
  @Route(
    'Create or replace a group',
    [200, 'Replaced.', Group],
    [201, 'Created.', Group],
    [202, unconfirmed, Group],
  )
  async putGroup(
    @Who() caller: Caller,
    @IdParam('id') id: string,
    @Body({ schema: GroupInput }) body: z.infer<typeof GroupInput>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Group> {
    return answerWrite(reply, await this.directory.putGroup({ caller, group: withId(id, body) }));
  }

  @Delete('groups/:id')
  @Route(
    'Delete a group that has no state in progress',
    [200, 'The deleted group.', Group],
    [202, unconfirmed, Group],
  )
  async deleteGroup(
    @Who() caller: Caller,
    @IdParam('id') id: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Group> {
    return answerWrite(reply, await this.directory.deleteGroup({ caller, id }));
  }
}
