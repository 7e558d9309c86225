import {
  ProblemError,
  unwrap,
  type Caller,
  type Claim,
  type Precedence,
  type Problem,
} from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import { Host } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { sendProblem } from '../http/problems.js';
import { Hub } from '../stream/hub.js';
import { claimOf } from './claims.js';
import { Gate, type Leave, type Line } from './gate.js';
import { RateLimit, rateLimited } from './rate-limit.js';

const overloaded: Problem = {
  code: 'overloaded',
  detail: 'The system is busy with more urgent work; nothing was done.',
};
const askWithinMs = 200;
const skipped: Leave = () => undefined;

/** Who waits and who is turned away, when there is more to do than can be done (R-5.7.2.2.1-004). */
@Injectable()
export class Admission {
  private readonly gate: Gate;

  constructor(
    private readonly host: Host,
    private readonly hub: Hub,
    private readonly rateLimit: RateLimit,
  ) {
    this.gate = new Gate(host.settings.concurrency);
  }

  /** A request is judged once its body is there, so that a slow sender holds no place. Metrics must show an overload. */
  guard(fastify: FastifyInstance): void {
    fastify.addHook('preValidation', (request, reply, done) => {
      if (request.session && request.routeOptions.url !== '/metrics')
        void this.hold(request.session.caller, request, reply, done);
      else done();
    });
  }

  /** Opening a stream, or a call's audio, is work too. Without one a member cannot be reached. */
  async admitStream(caller: Caller, callId?: string): Promise<Leave> {
    const isSignalling = this.hub.urgentIds.has(callId);
    const leave = await this.admit(caller, isSignalling ? 'signalling' : 'streams', { callId });
    if (typeof leave !== 'function') throw new ProblemError(leave);
    return leave;
  }

  private async hold(
    caller: Caller,
    request: FastifyRequest,
    reply: FastifyReply,
    proceed: () => void,
  ): Promise<void> {
    const {
      routeOptions: { url: route = '' },
      body,
      method,
    } = request;
    const params = request.params as Partial<Record<string, string>>;
    const id = params.flowId ?? params.callId;
    const claim = claimOf(route, params, body, this.host.settings.domain);
    const line = method === 'POST' && !claim && this.hub.urgentIds.has(id) ? 'signalling' : 'ordinary';

    const leave = await this.admit(caller, line, { route, id, claim });
    if (typeof leave !== 'function') return sendProblem(reply, leave);
    // An ordinary request whose sender has gone is not worth the work. An emergency stands whether they stay or not.
    if (reply.raw.destroyed && !claim) return leave();
    reply.raw.once('close', leave);
    proceed();
  }

  /** Gives the way to leave, or the reason for turning the caller away. */
  private async admit(
    caller: Caller,
    line: Line,
    what: { claim?: Claim } & Record<string, unknown>,
  ): Promise<Leave | Problem> {
    const withinRate =
      this.rateLimit.allows(caller) || (line === 'signalling' && this.rateLimit.excuses(caller, what));
    const place = withinRate ? this.gate.tryEnter() : undefined;
    if (place) return place;

    const precedence = what.claim ? await this.precedenceOf(caller, what.claim) : 'none';
    if (withinRate && (precedence === 'first' || precedence === 'repeat')) return skipped;
    if ((precedence === 'first' || precedence === 'unknown') && this.rateLimit.excuses(caller, what))
      return skipped;
    return withinRate ? ((await this.gate.enter(line)) ?? overloaded) : rateLimited;
  }

  /** An emergency does not wait for a copy of call control that is slow to say. */
  private async precedenceOf({ userId }: Caller, claim: Claim): Promise<Precedence | 'unknown'> {
    const answer = this.host.peers['call-control'].getPrecedence({ userId, claim }).then(unwrap);
    return (
      (await within(
        askWithinMs,
        answer.catch(() => undefined),
      )) ?? 'unknown'
    );
  }
}
