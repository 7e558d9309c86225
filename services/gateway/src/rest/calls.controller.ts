import {
  Call,
  CallRequest,
  CallResult,
  CancelRequest,
  DeclineRequest,
  GroupCallRequest,
  PrivateCallRequest,
  readCallRequest,
  ResponseRequest,
  unwrap,
} from '@mcptt/contracts';
import type { CallControlApi, Caller } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Body, Controller, Get, Post, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Who } from '../auth/access.js';
import { OwnBody, Route } from '../http/openapi.js';
import { KeyParam } from './parameters.js';

@ApiTags('Calls')
@Controller('v1')
export class CallsController {
  private readonly calls: CallControlApi;

  constructor(private readonly host: Host) {
    this.calls = host.peers['call-control'];
  }

  @Post('group-calls')
  @OwnBody(GroupCallRequest)
  @Route(
    'Start a group call, raising imminent peril or emergency if asked',
    [201, 'A call was started.', CallResult],
    [200, "The group's call was joined, and upgraded if the request outranks it.", CallResult],
  )
  async requestGroupCall(
    @Who() caller: Caller,
    @Body() body: unknown,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<CallResult> {
    const request = unwrap(readCallRequest(GroupCallRequest, body, this.host.settings.domain));
    const { created, result } = unwrap(await this.calls.requestGroupCall({ caller, ...request }));
    if (!created) reply.status(200);
    return result;
  }

  @Post('private-calls')
  @OwnBody(PrivateCallRequest)
  @Route('Call one user, in emergency if asked', [
    201,
    'It rings; or it has ended, and `endCause` says that the callee is busy.',
    CallResult,
  ])
  async requestPrivateCall(@Who() caller: Caller, @Body() body: unknown): Promise<CallResult> {
    const request = unwrap(readCallRequest(PrivateCallRequest, body, this.host.settings.domain));
    return unwrap(await this.calls.requestPrivateCall({ caller, ...request }));
  }

  @Get('calls/:callId')
  @Route('Read a call, live or ended', [200, 'The call.', Call])
  async getCall(@Who() caller: Caller, @KeyParam('callId') callId: string): Promise<Call> {
    return unwrap(await this.calls.getCall({ caller, callId }));
  }

  @Post('calls/:callId/upgrade')
  @OwnBody(CallRequest)
  @Route('Upgrade a call to imminent peril, emergency or system rank', [200, 'Upgraded.', CallResult])
  async upgradeCall(
    @Who() caller: Caller,
    @KeyParam('callId') callId: string,
    @Body() body: unknown,
  ): Promise<CallResult> {
    const request = unwrap(readCallRequest(CallRequest, body, this.host.settings.domain));
    return unwrap(await this.calls.upgradeCall({ caller, callId, ...request }));
  }

  @Post('calls/:callId/emergency/cancel')
  @Route("Cancel a private call's emergency; the call goes on", [
    200,
    'Cancelled, or the caller has withdrawn.',
    CallResult,
  ])
  async cancelPrivateEmergency(
    @Who() caller: Caller,
    @KeyParam('callId') callId: string,
    @Body({ schema: CancelRequest }) body: CancelRequest,
  ): Promise<CallResult> {
    return unwrap(await this.calls.cancelPrivateEmergency({ caller, callId, ...body }));
  }

  @Post('calls/:callId/join')
  @Route('Join a call', [200, 'Joined.', CallResult])
  async joinCall(@Who() caller: Caller, @KeyParam('callId') callId: string): Promise<CallResult> {
    return unwrap(await this.calls.joinCall({ caller, callId }));
  }

  @Post('calls/:callId/leave')
  @Route('Leave a call, which ends with its last participant', [200, 'Left.', CallResult])
  async leaveCall(@Who() caller: Caller, @KeyParam('callId') callId: string): Promise<CallResult> {
    return unwrap(await this.calls.leaveCall({ caller, callId }));
  }

  @Post('calls/:callId/end')
  @Route("End a call, as its originator, a private call's callee or an admin; the group's state stays", [
    200,
    'Ended.',
    CallResult,
  ])
  async endCall(@Who() caller: Caller, @KeyParam('callId') callId: string): Promise<CallResult> {
    return unwrap(await this.calls.endCall({ caller, callId }));
  }

  @Post('flows/:flowId/acknowledge')
  @Route('Acknowledge a raise or a notification, which accepts an invitation too', [204, 'Taken.'])
  async acknowledge(
    @Who() caller: Caller,
    @KeyParam('flowId') flowId: string,
    @Body({ schema: ResponseRequest }) body: ResponseRequest,
  ): Promise<void> {
    unwrap(await this.calls.acknowledge({ caller, flowId, ...body }));
  }

  @Post('flows/:flowId/decline')
  @Route('Decline an invitation', [204, 'Taken.'])
  async decline(
    @Who() caller: Caller,
    @KeyParam('flowId') flowId: string,
    @Body({ schema: DeclineRequest }) body: DeclineRequest,
  ): Promise<void> {
    unwrap(await this.calls.decline({ caller, flowId, ...body }));
  }
}
