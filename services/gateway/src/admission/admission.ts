import {
  ProblemError,
  unwrap,
  type Caller,
  type Claim,
  type Precedence,
  type Problem,
} from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { sendProblem } from '../http/problems.js';
import { Hub } from '../stream/hub.js';
import { claimOf, mayClaim } from './claims.js';
import { Gate, type Leave, type Line } from './gate.js';
import { RateLimit } from './rate-limit.js';

const overloaded: Problem = {
  code: 'overloaded',
  detail: 'The system is busy with more urgent work; nothing was done.',
};
const rateLimited: Problem = {
  code: 'rate-limited',
  detail: 'You are sending too many requests; nothing was done.',
};

/** Who waits and who is turned away, when there is more to do than can be done (R-5.7.2.2.1-004). */
@Injectable()
export class Admission {
  private readonly gate: Gate;
  private readonly rateLimit: RateLimit;

  constructor(
    private readonly host: Host,
    private readonly hub: Hub,
  ) {
    const { concurrency, rateLimit } = host.settings;
    this.gate = new Gate(concurrency);
    this.rateLimit = new RateLimit(rateLimit);
  }

  /** A request that may be an emergency is judged once its body is there, and any other before that is read. */
  guard(fastify: FastifyInstance): void {
    fastify.addHook('onRequest', (request, reply, done) => {
      if (!request.session || mayClaim(request.routeOptions.url ?? '')) done();
      else void this.hold(request, reply, done);
    });
    fastify.addHook('preValidation', (request, reply, done) => {
      if (mayClaim(request.routeOptions.url ?? '')) void this.hold(request, reply, done);
      else done();
    });
  }

  /** Gives the way to leave, or the reason for turning the caller away. */
  private async admit(caller: Caller, line: Line, claim?: Claim): Promise<Leave | Problem> {
    const withinRate = this.rateLimit.allows(caller);
    const place = withinRate ? this.gate.tryEnter() : undefined;
    if (place) return place;

    const precedence = claim ? await this.precedenceOf(caller, claim) : 'none';
    if (precedence === 'first' || (precedence === 'repeat' && withinRate)) return () => undefined;
    return withinRate ? ((await this.gate.enter(line)) ?? overloaded) : rateLimited;
  }

  /** Opening a stream, or a call's audio, is work too. */
  async admitStream(caller: Caller, callId?: string): Promise<Leave> {
    const leave = await this.admit(caller, this.hub.isUrgent(callId) ? 'signalling' : 'ordinary');
    if (typeof leave !== 'function') throw new ProblemError(leave);
    return leave;
  }

  /** If call control cannot say, the request is let through, to meet that outage for itself. */
  private precedenceOf({ userId }: Caller, claim: Claim): Promise<Precedence> {
    return this.host.peers['call-control']
      .getPrecedence({ userId, claim })
      .then(unwrap)
      .catch(() => 'first');
  }

  private async hold(request: FastifyRequest, reply: FastifyReply, proceed: () => void): Promise<void> {
    const { session, routeOptions, body, method } = request;
    if (!session) return proceed();
    const params = request.params as Partial<Record<string, string>>;
    const line =
      method === 'POST' && this.hub.isUrgent(params.flowId ?? params.callId) ? 'signalling' : 'ordinary';
    const claim = claimOf(routeOptions.url ?? '', params, body, this.host.settings.domain);

    const leave = await this.admit(session.caller, line, claim);
    if (typeof leave !== 'function') return sendProblem(reply, leave);
    // An ordinary request whose sender has gone is not worth the work. An emergency stands whether they stay or not.
    if (reply.raw.destroyed && !claim) return leave();
    reply.raw.once('close', leave);
    proceed();
  }
}
