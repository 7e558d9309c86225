import { Floor, Sdp, unwrap, type CallControlApi, type Caller } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Post } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Who } from '../auth/access.js';
import { Route } from '../http/openapi.js';
import { KeyParam } from './parameters.js';

@ApiTags('Floor and voice')
@Controller('v1/calls/:callId')
export class FloorController {
  private readonly calls: CallControlApi;

  constructor(host: Host) {
    this.calls = host.peers['call-control'];
  }

  @Post('floor/request')
  @Route('Ask for the floor', [200, 'Granted, queued, denied or unavailable.', Floor])
  async requestFloor(@Who() caller: Caller, @KeyParam('callId') callId: string): Promise<Floor> {
    return unwrap(await this.calls.requestFloor({ caller, callId }));
  }

  @Post('floor/release')
  @Route("Give up the floor, or one's place in its queue", [200, 'Released, or unavailable.', Floor])
  async releaseFloor(@Who() caller: Caller, @KeyParam('callId') callId: string): Promise<Floor> {
    return unwrap(await this.calls.releaseFloor({ caller, callId }));
  }

  @Post('media')
  @Route("Negotiate a radio's RTP and floor control over UDP", [201, 'The answer to the offer.', Sdp])
  async connectMedia(
    @Who() caller: Caller,
    @KeyParam('callId') callId: string,
    @Body({ schema: Sdp }) { sdp: offer }: Sdp,
  ): Promise<Sdp> {
    const { sdp = '' } = unwrap(await this.calls.connectMedia({ caller, callId, offer }));
    return { sdp };
  }
}
