import { Id, ProblemError, readInput } from '@mcptt/contracts';
import { pause } from '@mcptt/event-store';
import { Host, ServiceContext, type OidcSettings } from '@mcptt/runtime';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { errors, jwtVerify, type JWTPayload } from 'jose';
import { ProviderKeys } from './provider-keys.js';
import { unauthenticated, type Claims } from './session.js';

/** A key that the provider withdraws is honoured for this long at most. */
const refreshMs = 5 * 60_000;
/** Tokens with made-up key ids must not become a flood of requests to the provider. */
const refetchMs = 1_000;

/** A claim by its name, or by a path such as `realm_access.roles`. */
function claimAt(payload: JWTPayload, name: string): unknown {
  return (
    payload[name] ??
    name
      .split('.')
      .reduce<unknown>((value, key) => (value as Record<string, unknown> | null | undefined)?.[key], payload)
  );
}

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
    const payload = await this.check(token, settings)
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
        if (error instanceof errors.JWTExpired) throw unauthenticated('The token has expired.');
        if (error instanceof errors.JWTClaimValidationFailed)
          throw unauthenticated(`The token's claim ${error.claim} is missing or wrong.`);
        throw unauthenticated('The token was not signed by the identity provider.');
      });

    const id = readInput(Id, claimAt(payload, settings.idClaim), this.host.settings.domain);
    if (!id.ok) throw unauthenticated(`The token's claim ${settings.idClaim} does not hold an MCPTT ID.`);
    const claim = claimAt(payload, settings.rolesClaim);
    const names: unknown[] =
      typeof claim === 'string' ? [claim, ...claim.split(' ')] : Array.isArray(claim) ? claim : [];
    const roles = settings.roles.filter(([, name]) => names.includes(name)).map(([role]) => role);
    return { sub: id.value, roles: [...new Set(roles)], exp: payload.exp ?? 0 };
  }

  private async check(token: string, { issuer, audience }: OidcSettings): Promise<JWTPayload> {
    if (!this.keys?.lookUp) throw new errors.JWKSNoMatchingKey();
    // The tolerance is for a provider's clock that runs ahead. An expired token is refused by whoever asked.
    return (
      await jwtVerify(token, this.keys.lookUp, {
        issuer,
        audience,
        requiredClaims: ['exp'],
        clockTolerance: 30,
      })
    ).payload;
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
