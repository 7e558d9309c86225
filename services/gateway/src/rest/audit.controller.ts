import {
  Checkpoint,
  CloudEvent,
  Episode,
  EpisodeQuery,
  EventQuery,
  pageSchema,
  TrailExportQuery,
  unwrap,
  Verification,
} from '@mcptt/contracts';
import type { AuditApi, Page } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Controller, Get, Query, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Roles } from '../auth/access.js';
import { sendDownload } from '../http/download.js';
import { Download, Route } from '../http/openapi.js';
import { KeyParam } from './parameters.js';

const exportTypes = { jsonl: 'application/jsonl', csv: 'text/csv' };

@ApiTags('Audit')
@Roles(['monitor', 'admin'])
@Controller('v1/audit')
export class AuditController {
  private readonly audit: AuditApi;

  constructor(host: Host) {
    this.audit = host.peers.audit;
  }

  @Get('episodes')
  @Route('Search episodes: who started and who ended each state', [
    200,
    'A page, newest first.',
    pageSchema(Episode),
  ])
  async listEpisodes(@Query({ schema: EpisodeQuery }) query: EpisodeQuery): Promise<Page<Episode>> {
    return unwrap(await this.audit.listEpisodes(query));
  }

  @Get('episodes/:id')
  @Route('Read an episode', [200, 'The episode.', Episode])
  async getEpisode(@KeyParam('id') id: string): Promise<Episode> {
    return unwrap(await this.audit.getEpisode({ id }));
  }

  @Get('flows/:flowId')
  @Route("Read a flow's events", [
    200,
    'In the order they happened.',
    z.object({ events: z.array(CloudEvent) }),
  ])
  async getFlow(@KeyParam('flowId') flowId: string): Promise<{ events: CloudEvent[] }> {
    return unwrap(await this.audit.getFlow({ flowId }));
  }

  @Get('events')
  @Route('Search events, refusals and directory changes included', [
    200,
    'A page, oldest first.',
    pageSchema(CloudEvent),
  ])
  async listEvents(@Query({ schema: EventQuery }) query: EventQuery): Promise<Page<CloudEvent>> {
    return unwrap(await this.audit.listEvents(query));
  }

  @Get('export')
  @Download(
    "Export the trail in the chain's order; only an unfiltered one can be verified",
    ...Object.values(exportTypes),
  )
  exportTrail(
    @Query({ schema: TrailExportQuery }) query: TrailExportQuery,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const file = { name: `trail.${query.format}`, type: exportTypes[query.format] };
    return sendDownload(reply, file, (signal) => this.audit.exportTrail(query, signal));
  }

  @Get('checkpoint')
  @Route("Sign the chain's present head", [200, 'To be kept outside the system.', Checkpoint])
  async getCheckpoint(): Promise<Checkpoint> {
    return unwrap(await this.audit.checkpoint({}));
  }

  @Get('verify')
  @Route('Check the hash chain and the episodes', [200, 'The finding, good or bad.', Verification])
  async verifyTrail(): Promise<Verification> {
    return unwrap(await this.audit.verify({}));
  }
}
