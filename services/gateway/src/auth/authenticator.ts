import type { IncomingHttpHeaders } from 'node:http';
import {
  Id,
  ProblemError,
  readInput,
  refusalFact,
  unwrap,
  type Caller,
  type GatewayFact,
} from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import { Host, originOf } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { Tokens, unauthenticated } from './tokens.js';

export interface Session {
  caller: Caller;
  /** When the token lapses, in milliseconds since 1970. */
  expiresAt: number;
}

/** Finds out who is asking. The acting user comes from the token, never from a body. */
@Injectable()
export class Authenticator {
  constructor(
    private readonly host: Host,
    private readonly tokens: Tokens,
    private readonly journal: Journal<object, GatewayFact>,
  ) {}

  async authenticate(headers: IncomingHttpHeaders, otherToken?: string): Promise<Session> {
    const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? otherToken;
    if (!token) throw unauthenticated('Send a token in the header Authorization: Bearer <token>.');
    const { sub, roles, exp } = await this.tokens.verify(token);

    let caller: Caller = { userId: sub, roles };
    const onBehalfOf = headers['on-behalf-of'];
    if (onBehalfOf !== undefined) {
      if (!roles.includes('integrator'))
        await this.deny(caller, 'On-Behalf-Of', 'On-Behalf-Of needs the role integrator.');
      // With that user's rights, and none of the integrator's roles.
      const userId = unwrap(readInput(Id, onBehalfOf, this.host.settings.domain, 'On-Behalf-Of'));
      caller = { userId, roles: [], integrator: sub };
    }

    const key = headers['idempotency-key'];
    return { caller: key ? { ...caller, idempotencyKey: String(key) } : caller, expiresAt: exp * 1000 };
  }

  /** Refuses a caller who lacks a role, and puts that in the trail. */
  async deny(caller: Caller, request: string, detail: string): Promise<never> {
    const problem = { code: 'not-authorised', detail } as const;
    const flowId = await this.journal.execute((_state, time) => {
      const origin = originOf(caller, time);
      return { facts: [refusalFact(origin, { request }, problem)], answer: origin.correlationid };
    });
    throw new ProblemError({ ...problem, flowId });
  }
}
