import {
  OffNetworkProfile,
  OffNetworkRecord,
  OffNetworkUpload,
  readInput,
  recordsPerUpload,
  unwrap,
  UploadResult,
  type Caller,
} from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Get, Post } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { Who } from '../auth/access.js';
import { OwnBody, Route } from '../http/openapi.js';
import { IdParam } from './parameters.js';

@ApiTags('Off-network')
@Controller('v1')
export class OffNetworkController {
  constructor(private readonly host: Host) {}

  @Get('users/:userId/off-network-profile')
  @Route("Download a user's groups and permissions, for a device (self or admin)", [
    200,
    'The profile.',
    OffNetworkProfile,
  ])
  async getOffNetworkProfile(
    @Who() caller: Caller,
    @IdParam('userId') userId: string,
  ): Promise<OffNetworkProfile> {
    return unwrap(await this.host.peers['call-control'].getOffNetworkProfile({ caller, userId }));
  }

  @Post('off-network/records')
  @OwnBody(z.strictObject({ records: z.array(OffNetworkRecord).max(recordsPerUpload) }))
  @Route("Upload records from the journal of one's own device", [
    200,
    'Each was taken, known already, or rejected.',
    UploadResult,
  ])
  async uploadOffNetwork(@Who() caller: Caller, @Body() body: unknown): Promise<UploadResult> {
    const { domain } = this.host.settings;
    const records = unwrap(readInput(OffNetworkUpload, body, domain)).records.map((record) =>
      readInput(OffNetworkRecord, record, domain, 'record'),
    );
    return unwrap(await this.host.peers['call-control'].uploadOffNetwork({ caller, records }));
  }
}
