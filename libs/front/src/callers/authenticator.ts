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
import { decodeJwt } from 'jose';
import { LRUCache } from 'lru-cache';
import { RateLimit, rateLimited } from '../admission/rate-limit.js';
import { Issuer, issuerName } from './issuer.js';
import { Provider } from './provider.js';
import { unauthenticated, type Claims, type Session } from './session.js';

export interface Credentials {
  token: string;
  /** The user for whom an integrator acts. */
  onBehalfOf?: string;
  idempotencyKey?: string;
}

/** Finds out who is asking. The acting user comes from the token, never from a body. */
@Injectable()
export class Authenticator {
  /** Checking a signature costs more than all the rest of a request's way through the gateway. */
  private readonly verified = new LRUCache<string, { claims: Claims; keys: unknown }>({ max: 20_000 });

  constructor(
    private readonly host: Host,
    private readonly issuer: Issuer,
    private readonly provider: Provider,
    private readonly rateLimit: RateLimit,
    private readonly journal: Journal<object, GatewayFact>,
  ) {}

  async authenticate({ token, onBehalfOf, idempotencyKey }: Credentials): Promise<Session> {
    const { sub, roles, exp } = await this.claimsOf(token);

    let caller: Caller = { userId: sub, roles };
    if (onBehalfOf !== undefined) {
      if (!roles.includes('integrator')) {
        // A denial is a commit, and comes before admission.
        if (!this.rateLimit.allows(caller)) throw new ProblemError(rateLimited);
        await this.deny(caller, 'On-Behalf-Of', 'On-Behalf-Of needs the role integrator.');
      }
      // With that user's rights, and none of the integrator's roles.
      const userId = unwrap(readInput(Id, onBehalfOf, this.host.settings.domain, 'On-Behalf-Of'));
      caller = { userId, roles: [], integrator: sub };
    }

    return { caller: idempotencyKey ? { ...caller, idempotencyKey } : caller, expiresAt: exp * 1000 };
  }

  /** Extends a session by a new token, which must say the same of the caller. */
  async renew(session: Session, token: string): Promise<void> {
    const { sub, roles, exp } = await this.claimsOf(token);
    const { userId, integrator, roles: had } = session.caller;
    const same = integrator
      ? sub === integrator && roles.includes('integrator')
      : sub === userId && roles.toSorted().join() === had.toSorted().join();
    if (!same) throw unauthenticated('The new token is for another user, or other roles.');
    session.expiresAt = exp * 1000;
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

  private async claimsOf(token: string): Promise<Claims> {
    const keys = this.provider.keys?.lookUp;
    let known = this.verified.get(token);
    if (!known || known.keys !== keys)
      this.verified.set(token, (known = { claims: await this.verify(token), keys }));
    if (known.claims.exp * 1000 <= Date.now()) throw unauthenticated('The token has expired.');
    return known.claims;
  }

  private verify(token: string): Promise<Claims> {
    const { oidc } = this.host.settings;
    if (!oidc) return this.issuer.verify(token);
    let claimed: unknown;
    try {
      claimed = decodeJwt(token).iss;
    } catch {
      throw unauthenticated(
        'The token is not a JWT. Have the identity provider issue access tokens in that form.',
      );
    }
    return claimed === issuerName ? this.issuer.verify(token) : this.provider.verify(token, oidc);
  }
}
