import {
  checkedSchema,
  DirectoryQuery,
  FunctionalAlias,
  FunctionalAliasInput,
  Group,
  GroupInput,
  pageSchema,
  ProblemError,
  unwrap,
  User,
  UserInput,
} from '@mcptt/contracts';
import type { Caller, Entries, EntryKind, GroupManagementApi, Page } from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Delete, Get, Put, Query, Res, type Type } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { Roles, Who } from '../auth/access.js';
import { TokenOffice } from '../auth/token-office.js';
import { nameOperations, Route } from '../http/openapi.js';
import { IdParam } from './parameters.js';
import { answerWrite, unconfirmed } from './written.js';

const revokeWithinMs = 1_000;

interface Resource {
  kind: EntryKind;
  path: string;
  /** As in an operation's id: `getUser`, `listUsers`. */
  names: [one: string, many: string];
  input: z.ZodType;
  entry: z.ZodObject;
  deletion: string;
}

/** Users, groups and functional aliases have the same four routes. */
function directoryController({ kind, path, names: [one, many], input, entry, deletion }: Resource): Type {
  const noun = kind.replace('-', ' ');
  const checked = checkedSchema(entry);

  @ApiTags('Directory')
  @Roles(['admin'])
  @Controller(`v1/${path}`)
  class DirectoryController {
    private readonly directory: GroupManagementApi;

    constructor(
      host: Host,
      private readonly tokens: TokenOffice,
    ) {
      this.directory = host.peers['group-management'];
    }

    @Get()
    @Route(`List ${path.replace('-', ' ')}`, [200, 'A page, by id.', pageSchema(entry)])
    async list(@Query({ schema: DirectoryQuery }) query: DirectoryQuery): Promise<Page<object>> {
      return unwrap(await this.directory.listEntries({ kind, ...query }));
    }

    @Get(':id')
    @Route(`Read a ${noun}`, [200, `The ${noun}.`, checked])
    async get(@IdParam('id') id: string): Promise<object> {
      return unwrap(await this.directory.getEntry({ kind, id }));
    }

    @Put(':id')
    @Route(
      `Create or replace a ${noun}`,
      [200, 'Replaced.', checked],
      [201, 'Created.', checked],
      [202, unconfirmed, checked],
    )
    async put(
      @Who() caller: Caller,
      @IdParam('id') id: string,
      @Body({ schema: input }) body: { id?: string; warnings?: unknown },
      @Res({ passthrough: true }) reply: FastifyReply,
    ): Promise<object> {
      if ((body.id ?? id) !== id) {
        throw new ProblemError({
          code: 'invalid-request',
          detail: 'id: differs from the id in the path',
          field: 'id',
        });
      }
      delete body.warnings;
      const write = {
        caller,
        kind,
        entry: { id, ...body } as Entries[EntryKind],
        bodyless: reply.request.body === undefined,
      };
      return answerWrite(reply, await this.directory.putEntry(write));
    }

    @Delete(':id')
    @Route(deletion, [200, `The deleted ${noun}.`, checked], [202, unconfirmed, checked])
    async delete(
      @Who() caller: Caller,
      @IdParam('id') id: string,
      @Res({ passthrough: true }) reply: FastifyReply,
    ): Promise<object> {
      const deleted = answerWrite(reply, await this.directory.deleteEntry({ caller, kind, id }));
      // The deletion revokes by itself. This makes it hold here before the answer, and for a token from a fast clock.
      if (kind === 'user')
        await within(
          revokeWithinMs,
          this.tokens.revoke(id, caller).catch(() => undefined),
        );
      return deleted;
    }
  }
  const operations = { list: `list${many}`, get: `get${one}`, put: `put${one}`, delete: `delete${one}` };
  return nameOperations(DirectoryController, operations);
}

export const directoryControllers = [
  directoryController({
    kind: 'user',
    path: 'users',
    names: ['User', 'Users'],
    input: UserInput,
    entry: User,
    deletion: 'Delete a user, end their tokens, and remove them from every group and alias',
  }),
  directoryController({
    kind: 'group',
    path: 'groups',
    names: ['Group', 'Groups'],
    input: GroupInput,
    entry: Group,
    deletion: 'Delete a group that has no state in progress',
  }),
  directoryController({
    kind: 'functional-alias',
    path: 'functional-aliases',
    names: ['FunctionalAlias', 'FunctionalAliases'],
    input: FunctionalAliasInput,
    entry: FunctionalAlias,
    deletion: 'Delete a functional alias, which its holders lose',
  }),
];
