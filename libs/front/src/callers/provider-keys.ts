/** An outside provider's signing keys. They are stored, so that they outlast its outage and our own restart. */
import { isDeepStrictEqual } from 'node:util';
import { migration, type Sql } from '@mcptt/event-store';
import { isTrustworthy } from '@mcptt/runtime';
import { createLocalJWKSet } from 'jose';
import { z } from 'zod';

export const providerKeysMigration = migration(
  'ProviderKeys1797600000011',
  'CREATE TABLE provider_keys (issuer text PRIMARY KEY, published json NOT NULL)',
);

const Endpoint = z.string().refine(isTrustworthy, 'must be https://');
const Discovery = z.object({
  issuer: z.string(),
  jwks_uri: Endpoint,
  authorization_endpoint: Endpoint.optional(),
  token_endpoint: Endpoint.optional(),
});
const KeySet = z.object({
  keys: z
    .array(z.looseObject({ kty: z.string() }))
    .min(1)
    .max(100),
});

interface Published {
  discovery: z.infer<typeof Discovery>;
  keySet: z.infer<typeof KeySet>;
}

const fetchWithinMs = 3_000;
const mostBytes = 1024 * 1024;

async function fetchJson<T>(url: string, schema: z.ZodType<T>): Promise<T> {
  const response = await fetch(url, { signal: AbortSignal.timeout(fetchWithinMs), redirect: 'error' }).catch(
    (cause: unknown) => {
      throw new Error(`${url} did not answer`, { cause });
    },
  );
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    if ((bytes += chunk.length) > mostBytes) throw new Error(`${url} answered more than ${mostBytes} bytes`);
    chunks.push(chunk);
  }
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  const parsed = schema.safeParse(JSON.parse(Buffer.concat(chunks).toString()));
  if (!parsed.success)
    throw new Error(`${url} is not as OpenID Connect asks: ${z.prettifyError(parsed.error)}`);
  return parsed.data;
}

export class ProviderKeys {
  published?: Published;
  /** A new object whenever the keys change. */
  lookUp?: ReturnType<typeof createLocalJWKSet>;

  constructor(
    private readonly issuer: string,
    private readonly sql: Sql,
  ) {}

  async load(): Promise<void> {
    const [row] = await this.sql.query<{ published: Published }>(
      'SELECT published FROM provider_keys WHERE issuer = $1',
      [this.issuer],
    );
    if (row) this.use(row.published);
  }

  /** OpenID Connect Discovery 1.0, section 4. */
  async fetch(): Promise<void> {
    const discovery = await fetchJson(
      `${this.issuer.replace(/\/$/, '')}/.well-known/openid-configuration`,
      Discovery,
    );
    if (discovery.issuer !== this.issuer)
      throw new Error(`the provider calls itself ${discovery.issuer}, unlike MCPTT_OIDC_ISSUER`);
    const published = { discovery, keySet: await fetchJson(discovery.jwks_uri, KeySet) };
    if (!isDeepStrictEqual(published, this.published)) this.use(published);
    await this.sql.query(
      'INSERT INTO provider_keys VALUES ($1, $2) ON CONFLICT (issuer) DO UPDATE SET published = $2',
      [this.issuer, JSON.stringify(published)],
    );
  }

  private use(published: Published): void {
    this.published = published;
    this.lookUp = createLocalJWKSet(published.keySet);
  }
}
