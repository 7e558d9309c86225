/** The three ways to a token. It is kept for this tab only. */
import {
  Client,
  type ClientOptions,
  type IssuedToken,
  type ProblemDetails,
  type SignInOptions,
} from '@mcptt/client/public';
import type { UserManager } from 'oidc-client-ts';

const tokenKey = 'mcptt.token';
const anonymous = new Client(location.origin, '');

async function ask<T>(method: string, body?: object): Promise<T> {
  const reply = await anonymous.send(method, '/sign-in', body);
  if (reply.status >= 400) throw new Error((reply.body as ProblemDetails).detail);
  return reply.body as T;
}

export const signInOptions = (): Promise<SignInOptions> => ask('GET');

async function managerFor(oidc: NonNullable<SignInOptions['oidc']>): Promise<UserManager> {
  const { UserManager, WebStorageStateStore } = await import('oidc-client-ts');
  const { issuer, clientId, scope, authorizationEndpoint, tokenEndpoint } = oidc;
  if (!tokenEndpoint)
    throw new Error('The identity provider has not answered yet. Reload this page to try again.');
  return new UserManager({
    authority: issuer,
    client_id: clientId,
    scope,
    redirect_uri: `${location.origin}/`,
    metadata: { issuer, authorization_endpoint: authorizationEndpoint, token_endpoint: tokenEndpoint },
    automaticSilentRenew: false,
    stateStore: new WebStorageStateStore({ store: sessionStorage }),
  });
}

/** The authorisation code flow, with PKCE. */
export async function goToProvider(oidc: NonNullable<SignInOptions['oidc']>): Promise<void> {
  await (await managerFor(oidc)).signinRedirect({ state: location.hash });
}

function clientWith(token: string, renewToken?: ClientOptions['renewToken']): Client {
  return new Client(location.origin, token, { retryForMs: 4_000, timeoutMs: 5_000, renewToken });
}

export async function keepToken(token: string): Promise<void> {
  await clientWith(token).me();
  sessionStorage.setItem(tokenKey, token);
}

/** The client of whoever is signed in, or has just come by a link or from the provider. */
export async function findClient({ oidc }: SignInOptions): Promise<Client | null> {
  const { href, hash, search } = location;
  const code = /^#code=(.+)/.exec(hash)?.[1];
  const fromProvider = new URLSearchParams(search).has('state');
  if (code ?? fromProvider) history.replaceState(null, '', '/');
  if (code) sessionStorage.setItem(tokenKey, (await ask<IssuedToken>('POST', { code })).token);

  const kept = sessionStorage.getItem(tokenKey);
  if (kept && !fromProvider) return clientWith(kept);
  if (!oidc?.tokenEndpoint) return null;

  const manager = await managerFor(oidc);
  const user = await (fromProvider ? manager.signinRedirectCallback(href) : manager.getUser());
  if (!user) return null;
  sessionStorage.removeItem(tokenKey);
  if (fromProvider && typeof user.state === 'string') location.hash = user.state;
  // An error of the protocol is the provider's last word. Any other is an outage.
  const renew = (): Promise<string | undefined> =>
    manager.signinSilent().then(
      (renewed) => renewed?.access_token,
      (error: unknown) =>
        error instanceof Error && error.name === 'ErrorResponse' ? undefined : Promise.reject(error as Error),
    );
  return clientWith(user.access_token, user.refresh_token ? renew : undefined);
}

export function signOut(): void {
  sessionStorage.clear();
  location.reload();
}
