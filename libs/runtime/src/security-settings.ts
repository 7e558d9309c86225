/** TLS, credentials and the identity provider. */
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { maxTokenSeconds, Role, StartupError } from '@mcptt/contracts';
import { describeError } from '@mcptt/event-store';
import type { KafkaSettings } from '@mcptt/messaging';
import { z } from 'zod';
import { Addresses, FileText, oneOf, Switch, wholeNumber, type ReadVariable } from './variables.js';

export interface TlsFiles {
  ca?: string;
  cert?: string;
  key?: string;
}

/** `<prefix>_CA_FILE`, `<prefix>_CERT_FILE` and `<prefix>_KEY_FILE`. */
export function readTlsFiles(read: ReadVariable, prefix: string): TlsFiles {
  const [ca, cert, key] = ['CA', 'CERT', 'KEY'].map((part) => read(`${prefix}_${part}_FILE`, FileText));
  const pair = `${prefix}_CERT_FILE and ${prefix}_KEY_FILE`;
  if ((cert === undefined) !== (key === undefined)) throw new StartupError(`${pair} go together.`);
  if ([ca, cert, key].some((text) => text?.includes('-----BEGIN') === false))
    throw new StartupError(`The files named by ${prefix}_…_FILE must be in PEM form.`);
  try {
    createSecureContext({ ca, cert, key });
  } catch (cause) {
    throw new StartupError(`${pair} cannot be used: ${describeError(cause)}.`);
  }
  return { ca, cert, key };
}

/** With no dot in it, no site's prefix is the start of another's. */
const Site = z.string().regex(/^[a-z\d][\w-]{0,62}$/i, 'a name of up to 63 letters, digits, - and _');

export function readKafkaSettings(read: ReadVariable): KafkaSettings | undefined {
  const site = read('MCPTT_SITE', Site);
  const brokers = read('KAFKA_BROKERS', Addresses);
  if (!brokers) return undefined;
  const files = readTlsFiles(read, 'KAFKA_TLS');
  const tls = (read('KAFKA_TLS', Switch) ?? Boolean(files.ca ?? files.cert)) ? files : undefined;

  const mechanism = read(
    'KAFKA_SASL_MECHANISM',
    z
      .string()
      .toLowerCase()
      .pipe(oneOf('plain', 'scram-sha-256', 'scram-sha-512')),
  );
  const [username, password] = ['USERNAME', 'PASSWORD'].map((part) =>
    read(`KAFKA_SASL_${part}`, z.string(), false),
  );
  if (mechanism && username && password)
    return { brokers, site, tls, sasl: { mechanism, username, password } };
  if (mechanism ?? username ?? password)
    throw new StartupError('KAFKA_SASL_MECHANISM, KAFKA_SASL_USERNAME and KAFKA_SASL_PASSWORD go together.');
  return { brokers, site, tls };
}

export interface OidcSettings {
  issuer: string;
  /** One of these two is set, at least. */
  audience?: string;
  requiredScopes: string[];
  idClaim: string;
  rolesClaim: string;
  /** Which of the provider's names grants which role. */
  roles: [Role, string][];
  /** By how much its clock may be ahead of ours. */
  clockSkewMs: number;
  /** How long its tokens last at most, which dates one that has no `iat`. */
  tokenLifeMs?: number;
  /** With which the console signs in. */
  clientId?: string;
  scope: string;
}

/** Keys fetched in plain text could be anyone's. */
export function isTrustworthy(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname } = new URL(url);
  return (
    protocol === 'https:' || (protocol === 'http:' && /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname))
  );
}

const roleMapForm = 'a list such as admin=mcptt-admins,monitor=control-room';
const RoleMap = z
  .string()
  .transform((list) => list.split(',').map((pair) => /^\s*(\w+)\s*=\s*(.*\S)/.exec(pair)?.slice(1)))
  .pipe(z.array(z.tuple([z.enum(Role.options, roleMapForm), z.string()], roleMapForm)));

export function readOidcSettings(read: ReadVariable): OidcSettings | undefined {
  const issuer = read(
    'MCPTT_OIDC_ISSUER',
    z.string().refine(isTrustworthy, 'an https:// URL, or http:// on loopback'),
  );
  if (!issuer) return undefined;
  const text = (name: string): string | undefined => read(`MCPTT_OIDC_${name}`, z.string());
  const audience = text('AUDIENCE');
  const requiredScopes = text('REQUIRED_SCOPE')?.match(/\S+/g) ?? [];
  if (!audience && requiredScopes.length === 0)
    throw new StartupError('MCPTT_OIDC_ISSUER needs MCPTT_OIDC_AUDIENCE too, or MCPTT_OIDC_REQUIRED_SCOPE.');
  return {
    issuer,
    audience,
    requiredScopes,
    // TS 33.180 B.2.2.3
    idClaim: text('ID_CLAIM') ?? 'mcptt_id',
    rolesClaim: text('ROLES_CLAIM') ?? 'roles',
    roles: read('MCPTT_OIDC_ROLE_MAP', RoleMap) ?? Role.options.map((role) => [role, role]),
    clockSkewMs: read('MCPTT_OIDC_CLOCK_SKEW_MS', wholeNumber(0, 3_600_000)) ?? 0,
    tokenLifeMs: read('MCPTT_OIDC_TOKEN_LIFE_MS', wholeNumber(1_000, 1000 * maxTokenSeconds)),
    clientId: text('CLIENT_ID'),
    scope: text('SCOPE') ?? [...new Set(['openid', ...requiredScopes])].join(' '),
  };
}

export const Ed25519KeyFile = FileText.transform((text, context): KeyObject => {
  try {
    const key = createPrivateKey(text);
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // Reported below.
  }
  context.addIssue('a file holding an Ed25519 private key as PEM');
  return z.NEVER;
});
