import {
  behindHeader,
  Checkpoint,
  CloudEvent,
  Episode,
  EpisodeQuery,
  EventQuery,
  freshness,
  refuse,
  TrailExportQuery,
  unwrap,
  Verification,
} from '@mcptt/contracts';
import type { Answer, AuditApi, FromTrail, GatewayFact, Page } from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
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

const pageOf = (item: z.ZodType): z.ZodType =>
  z.object({ items: z.array(item), next: z.string().nullable(), ...freshness });

@ApiTags('Audit')
@Roles(['monitor', 'admin'])
@Controller('v1/audit')
export class AuditController {
  private readonly audit: AuditApi;

  constructor(
    host: Host,
    private readonly journal: Journal<object, GatewayFact>,
  ) {
    this.audit = host.peers.audit;
  }

  @Get('episodes')
  @Route('Search episodes: who started and who ended each state', [
    200,
    'A page, newest first.',
    pageOf(Episode),
  ])
  listEpisodes(@Query({ schema: EpisodeQuery }) query: EpisodeQuery): Promise<FromTrail<Page<Episode>>> {
    return this.read(() => this.audit.listEpisodes(query));
  }

  @Get('episodes/:id')
  @Route('Read an episode', [200, 'The episode.', Episode])
  getEpisode(@KeyParam('id') id: string): Promise<Episode> {
    return this.read(() => this.audit.getEpisode({ id }));
  }

  @Get('flows/:flowId')
  @Route("Read a flow's events", [
    200,
    'In the order they happened.',
    z.object({ events: z.array(CloudEvent), ...freshness }),
  ])
  getFlow(@KeyParam('flowId') flowId: string): Promise<FromTrail<{ events: CloudEvent[] }>> {
    return this.read(() => this.audit.getFlow({ flowId }));
  }

  @Get('events')
  @Route('Search events, refusals and directory changes included', [
    200,
    'A page, oldest first.',
    pageOf(CloudEvent),
  ])
  listEvents(@Query({ schema: EventQuery }) query: EventQuery): Promise<FromTrail<Page<CloudEvent>>> {
    return this.read(() => this.audit.listEvents(query));
  }

  @Get('export')
  @Download(
    "Export the trail in the chain's order; only an unfiltered one can be verified",
    ...Object.values(exportTypes),
  )
  async exportTrail(
    @Query({ schema: TrailExportQuery }) query: TrailExportQuery,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const file = { name: `trail.${query.format}`, type: exportTypes[query.format] };
    if (await this.isBehind()) void reply.header(behindHeader, 'true');
    return sendDownload(reply, file, (signal) => this.audit.exportTrail(query, signal));
  }

  @Get('checkpoint')
  @Route("Sign the chain's present head", [
    200,
    'To be kept outside the system.',
    Checkpoint.extend(freshness),
  ])
  getCheckpoint(): Promise<FromTrail<Checkpoint>> {
    return this.read(() => this.audit.checkpoint({}));
  }

  @Get('verify')
  @Route("Check the hash chain, the episodes, and the trail against each service's log", [
    200,
    'The finding, good or bad.',
    Verification,
  ])
  verifyTrail(): Promise<Verification> {
    return this.read(() => this.audit.verify({}));
  }

  private async isBehind(): Promise<boolean> {
    const { behind, lost } = unwrap(await this.audit.catchUp({ gatewayHead: this.journal.position }));
    if (lost.length > 0) await this.journal.recordUndone(lost);
    return behind;
  }

  /** Reads once the trail holds what is already committed, or else says that it does not. */
  private async read<T extends object>(ask: () => Answer<T>): Promise<FromTrail<T>> {
    const behind = await this.isBehind();
    const outcome = await ask();
    if (!behind) return unwrap(outcome);
    if (!outcome.ok && outcome.problem.code === 'not-found')
      return unwrap<T>(refuse('not-found', `${outcome.problem.detail} It is behind, so ask again.`));
    return { ...unwrap(outcome), behind };
  }
}
