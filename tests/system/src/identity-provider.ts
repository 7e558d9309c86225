import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { freePort } from '@mcptt/testing';
import Provider from 'oidc-provider';
import { onTestFinished } from 'vitest';

export const newKey = () => ({
  ...generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' }),
  kid: randomUUID(),
});

/** The real oidc-provider package. `people` gives each account's further claims. */
export async function identityProvider(people, clients = []) {
  const port = await freePort();
  const issuer = `http://127.0.0.1:${port}`;
  let server;
  const stop = async () => {
    if (!server?.listening) return;
    server.close().closeAllConnections();
    await once(server, 'close');
  };
  onTestFinished(stop);

  return {
    issuer,
    stop,
    /** The first key signs. */
    async start(...keys) {
      await stop();
      const machine = {
        client_secret: 'secret',
        grant_types: ['client_credentials'],
        redirect_uris: [],
        response_types: [],
      };
      const provider = new Provider(issuer, {
        jwks: { keys },
        clients: [...Object.keys(people).map((name) => ({ client_id: name, ...machine })), ...clients],
        cookies: { keys: [randomUUID()] },
        ttl: {
          ClientCredentials: 600,
          AccessToken: 600,
          IdToken: 600,
          Interaction: 600,
          Session: 600,
          Grant: 600,
        },
        clientBasedCORS: () => true,
        findAccount: (_context, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
        extraTokenClaims: (_context, token) => people[token.accountId ?? token.clientId],
        features: {
          clientCredentials: { enabled: true },
          resourceIndicators: {
            defaultResource: () => 'urn:mcptt',
            useGrantedResource: () => true,
            getResourceServerInfo: (_context, audience) => ({
              scope: 'mcptt',
              audience,
              accessTokenFormat: 'jwt',
            }),
          },
        },
      });
      await once((server = provider.listen(port, '127.0.0.1')), 'listening');
    },
    async token(name, resource = 'urn:mcptt') {
      const response = await fetch(`${issuer}/token`, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${name}:secret`)}`, connection: 'close' },
        body: new URLSearchParams({ grant_type: 'client_credentials', resource, scope: 'mcptt' }),
      });
      return (await response.json()).access_token;
    },
  };
}
