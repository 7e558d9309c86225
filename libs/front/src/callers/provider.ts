import { ProblemError } from '@mcptt/contracts';
import { pause } from '@mcptt/event-store';
import { Host, ServiceContext, type OidcSettings } from '@mcptt/runtime';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { errors, jwtVerify } from 'jose';
import { readClaims, type Verified } from './provider-claims.js';
import { ProviderKeys } from './provider-keys.js';
import { Lapsed, unauthenticated, type Claims } from './session.js';

/** A key that the provider withdraws is honoured for this long at most. */
const refreshMs = 5 * 60_000;
/** Tokens with made-up key ids must not become a flood of requests to the provider. */
const refetchMs = 1_000;

/** An outside OpenID Connect provider, if there is one. */
@Injectable()
export class Provider implements OnModuleInit {
  readonly keys?: ProviderKeys;
  private refetch?: { at: number; done: Promise<boolean> };

  constructor(
    private readonly host: Host,
    private readonly service: ServiceContext,
  ) {
    const { oidc } = host.settings;
    this.keys = oidc && new ProviderKeys(oidc.issuer, service.database);
  }

  async onModuleInit(): Promise<void> {
    const { keys } = this;
    if (!keys) return;
    await keys.load();
    this.service.workers.start('identity provider keys', async (signal, healthy) => {
      await keys.fetch();
      healthy();
      await pause(refreshMs, signal);
    });
  }

  async verify(token: string, settings: OidcSettings): Promise<Claims> {
    const verified = await this.check(token, settings)
      .catch(async (error: unknown) => {
        if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
        if (await this.fetchAgain()) return this.check(token, settings);
        throw new ProblemError({
          code: 'unavailable',
          detail: "The token's key is new to us, and the identity provider does not answer.",
        });
      })
      .catch((error: unknown) => {
        if (error instanceof ProblemError) throw error;
        if (error instanceof errors.JWTExpired) throw new Lapsed();
        if (error instanceof errors.JWTClaimValidationFailed)
          throw unauthenticated(`The token's claim ${error.claim} is missing or wrong.`);
        throw unauthenticated('The token was not signed by the identity provider.');
      });
    return readClaims(verified, settings, this.host.settings.domain);
  }

  private async check(token: string, { issuer, audience }: OidcSettings): Promise<Verified> {
    if (!this.keys?.lookUp) throw new errors.JWKSNoMatchingKey();
    // The tolerance is for a provider's clock that runs ahead. An expired token is refused by whoever asked.
    return jwtVerify(token, this.keys.lookUp, {
      issuer,
      audience,
      requiredClaims: ['exp'],
      clockTolerance: 30,
    });
  }

  /** Whether the provider answered. */
  private fetchAgain(): Promise<boolean> {
    if (!this.refetch || performance.now() - this.refetch.at > refetchMs) {
      const attempt = {
        at: Infinity,
        done: Promise.resolve(this.keys?.fetch()).then(
          () => true,
          () => false,
        ),
      };
      void attempt.done.then(() => (attempt.at = performance.now()));
      this.refetch = attempt;
    }
    return this.refetch.done;
  }
}
