/** What a provider's token says, once its signature, issuer, audience and times have been checked. */
import { Id, readInput, type Role } from '@mcptt/contracts';
import type { OidcSettings } from '@mcptt/runtime';
import type { JWTHeaderParameters, JWTPayload } from 'jose';
import { unauthenticated, type Claims } from './session.js';

export interface Verified {
  protectedHeader: JWTHeaderParameters;
  payload: JWTPayload;
}

/** By its name, or by a path such as `resource_access.mcptt.example.org.roles`, whose steps may have dots of their own. */
function claimAt(claims: unknown, path: string): unknown {
  if (typeof claims !== 'object' || claims === null) return undefined;
  const steps = Object.entries(claims as Record<string, unknown>);
  return (
    steps.find(([name]) => name === path)?.[1] ??
    steps
      .filter(([name]) => path.startsWith(`${name}.`))
      .map(([name, inner]) => claimAt(inner, path.slice(name.length + 1)))
      .find((found) => found !== undefined)
  );
}

/** Only scopes are a list in a string (RFC 8693 4.2). Any other string is one name, such as "Payroll admin". */
function namesAt(payload: JWTPayload, path: string): unknown[] {
  const claim = claimAt(payload, path);
  if (typeof claim === 'string') return path === 'scope' || path === 'scp' ? claim.split(' ') : [claim];
  return Array.isArray(claim) ? claim : [];
}

/** No standard marks one, so this goes by what providers put in them. Some copy `nonce` to an access token too. */
function isIdToken({ protectedHeader, payload }: Verified, hasScopes: boolean): boolean {
  // RFC 9068 2.1
  if (/^(application\/)?at\+jwt$/i.test(protectedHeader.typ ?? '')) return false;
  if (payload.typ === 'ID' || payload.token_use === 'id' || 'at_hash' in payload || 'c_hash' in payload)
    return true;
  return 'nonce' in payload && !hasScopes;
}

/**
 * The earliest that it may have been issued. A stolen radio can refresh its token but cannot sign in again,
 * so `auth_time` counts, if it is there.
 */
function datingOf(
  payload: JWTPayload,
  { clockSkewMs, tokenLifeMs }: OidcSettings,
): Pick<Claims, 'issuedAt' | 'remedy'> {
  const { iat, auth_time: signedInAt, exp = 0 } = payload;
  const times = [iat, signedInAt].flatMap((seconds) => (typeof seconds === 'number' ? seconds * 1000 : []));
  if (times.length === 0 && tokenLifeMs === undefined)
    return {
      issuedAt: 0,
      remedy: 'It has no claim iat, so a new one needs MCPTT_OIDC_TOKEN_LIFE_MS to be set.',
    };
  if (times.length === 0) times.push(exp * 1000 - (tokenLifeMs ?? 0));
  return {
    issuedAt: Math.max(0, Math.min(Math.min(...times) - clockSkewMs, Date.now())),
    remedy: 'Sign out at the identity provider, and in again.',
  };
}

function rolesOf(payload: JWTPayload, { rolesClaim, roles }: OidcSettings): Role[] {
  const names = namesAt(payload, rolesClaim);
  return [...new Set(roles.filter(([, name]) => names.includes(name)).map(([role]) => role))];
}

export function readClaims(token: Verified, settings: OidcSettings, domain: string): Claims {
  const { payload } = token;
  const scopes = [...namesAt(payload, 'scope'), ...namesAt(payload, 'scp')];
  if (isIdToken(token, scopes.length > 0))
    throw unauthenticated('The token is an ID token. Send the access token.');
  const missing = settings.requiredScopes.find((scope) => !scopes.includes(scope));
  if (missing) throw unauthenticated(`The token lacks the scope ${missing}.`);

  const id = readInput(Id, claimAt(payload, settings.idClaim), domain);
  if (!id.ok) throw unauthenticated(`The token's claim ${settings.idClaim} does not hold an MCPTT ID.`);
  return {
    sub: id.value,
    roles: rolesOf(payload, settings),
    exp: payload.exp ?? 0,
    ...datingOf(payload, settings),
  };
}
