import type { Attempt, Problem } from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import { RateLimit } from '@mcptt/front';
import { Host } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { urgentRoutes } from './urgent-routes.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Its body, if that is not JSON. */
    unreadText?: string;
  }
}

const recordWithinMs = 1_000;

/** What its sender plainly meant, however they spelt it. */
function attemptOf({ routeOptions, body, unreadText }: FastifyRequest): Attempt | undefined {
  const request = urgentRoutes.get(routeOptions.url);
  if (!request || request === 'cancel') return undefined;
  if (request === 'alert') return { request };
  const type = unreadText ?? JSON.stringify((body as { type?: unknown } | null | undefined)?.type ?? '');
  if (/emergency/i.test(type)) return { request, requestedType: 'emergency' };
  return /peril/i.test(type) ? { request, requestedType: 'imminent-peril' } : undefined;
}

/** A raise that cannot be read never reaches the rules, and is an alarm all the same (rule 20). */
@Injectable()
export class UnreadRaises {
  constructor(
    private readonly host: Host,
    private readonly rateLimit: RateLimit,
  ) {}

  /** Gives the flow under which it is recorded, if it was a raise and call control answers in time. */
  async record(request: FastifyRequest, problem: Problem): Promise<string | undefined> {
    const isUnread = (problem.code === 'invalid-request' || problem.code === 'too-large') && !problem.flowId;
    const [caller, attempt] = [request.session?.caller, isUnread && attemptOf(request)];
    // This is a commit, and a body that cannot be parsed has not been through admission.
    if (!caller || !attempt || !this.rateLimit.allows(caller)) return undefined;
    const recorded = this.host.peers['call-control'].refuseRaise({ caller, attempt, problem });
    const refusal = await within(
      recordWithinMs,
      recorded.catch(() => undefined),
    );
    return refusal?.ok === false ? refusal.problem.flowId : undefined;
  }
}
