import type { ProblemDetails } from '@mcptt/contracts';
import { ApiError, ConnectionError } from './errors.js';

export interface ClientOptions {
  /** For how long a request that got no answer, or was told to come back, is repeated. 0: never. Default: 10 s. */
  retryForMs?: number;
  /** How long one attempt may take. Default: 15 s. */
  timeoutMs?: number;
  /** Gives a new token, when the system refuses the old one or a subscription's is about to expire; or nothing, if there will be none. */
  renewToken?: () => Promise<string | undefined>;
  headers?: Record<string, string>;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface Reply<T> {
  status: number;
  headers: Headers;
  body: T;
}

export type Query = Record<string, string | number | boolean | undefined>;

export interface Attempt {
  method: string;
  route: string;
  body?: RequestInit['body'];
  /** `key`: an Idempotency-Key makes a repeat harmless. `as-is`: it is harmless anyway. Default: `key` for a POST. */
  repeat?: 'key' | 'as-is' | 'never';
  /** For work that takes as long as there is data. */
  slow?: boolean;
}

/** Builds a path, percent-encoding what is put into it. */
export function path(parts: TemplateStringsArray, ...ids: string[]): string {
  return String.raw(parts, ...ids.map(encodeURIComponent));
}

export function withQuery(route: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]));
  return given.length > 0 ? `${route}?${search.toString()}` : route;
}

/** Spread at random, so that devices which lost the system together do not return together. */
export function backoffMs(failures: number, mostMs: number): number {
  return Math.min(50 * 2 ** failures, mostMs) * (0.5 + Math.random() / 2);
}

/** `randomUUID` is missing from pages that were not loaded over TLS. */
function newKey(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (word) => word.toString(16)).join('-');
}

const slowTimeoutMs = 6 * 3600 * 1000;

/** Requests as one caller: the token, repeats and errors. */
export class Http {
  private renewal?: Promise<string | undefined>;

  constructor(
    readonly url: string,
    public token: string,
    readonly options: ClientOptions = {},
  ) {
    this.token = token.trim();
  }

  /** One attempt at any request, and its answer whatever the status. */
  async send<T = unknown>(method: string, route: string, body?: unknown): Promise<Reply<T>> {
    const response = await this.once({ method, route, body: JSON.stringify(body) }, {});
    return { status: response.status, headers: response.headers, body: await this.json<T>(response) };
  }

  /** Whether there is a new token. Whoever asks while a renewal is under way shares it. */
  async renew(): Promise<boolean> {
    this.renewal ??= this.options.renewToken?.().finally(() => (this.renewal = undefined));
    const token = await this.renewal;
    if (token) this.token = token.trim();
    return Boolean(token);
  }

  protected get<T>(route: string, query: Query = {}): Promise<T> {
    return this.call('GET', withQuery(route, query));
  }

  protected call<T>(
    method: string,
    route: string,
    body?: unknown,
    how: Pick<Attempt, 'repeat' | 'slow'> = {},
  ): Promise<T> {
    return this.persist({ method, route, body: JSON.stringify(body), ...how }, (response) =>
      this.json<T>(response),
    );
  }

  protected async persist<T>(attempt: Attempt, read: (response: Response) => Promise<T>): Promise<T> {
    const { repeat = attempt.method === 'POST' ? 'key' : 'as-is' } = attempt;
    const retryForMs = repeat === 'never' ? 0 : (this.options.retryForMs ?? 10_000);
    const headers: Record<string, string> =
      repeat === 'key' && retryForMs > 0 ? { 'idempotency-key': newKey() } : {};
    let giveUpAt: number | undefined;
    let inDoubt: ConnectionError | ApiError | undefined;
    let mayRenew = Boolean(this.options.renewToken);

    for (let failures = 0; ; failures++) {
      let waitMs = backoffMs(failures, 1_000);
      try {
        const response = await this.once(attempt, headers);
        if (response.ok) return await read(response);
        const problem = await this.problemOf(response);
        if (problem.code !== 'unavailable')
          waitMs += 1_000 * (Number(response.headers.get('retry-after')) || 0);
        throw new ApiError(problem);
      } catch (error) {
        if (mayRenew && error instanceof ApiError && error.code === 'unauthenticated') {
          mayRenew = false;
          if (await this.renew()) continue;
        }
        giveUpAt ??= performance.now() + retryForMs;
        const passes =
          error instanceof ApiError
            ? ['unavailable', 'overloaded', 'rate-limited'].includes(error.code)
            : error instanceof ConnectionError;
        if (!passes) throw error;
        // A later "nothing was done" says nothing of an earlier attempt.
        if (
          error instanceof ConnectionError ||
          (error instanceof ApiError && error.code === 'unavailable' && !inDoubt)
        )
          inDoubt = error;
        if (performance.now() + waitMs > giveUpAt) throw inDoubt ?? error;
      }
      await new Promise((resolve) => setTimeout(resolve, waitMs));
    }
  }

  protected async json<T>(response: Response): Promise<T> {
    try {
      const text = await response.text();
      return (text ? JSON.parse(text) : undefined) as T;
    } catch (cause) {
      throw new ConnectionError(
        `The answer from ${this.url} (${response.status}) was cut off, or is not ours.`,
        { cause },
      );
    }
  }

  /** An error that is not one of ours comes from a proxy, and says nothing of what became of the request. */
  private async problemOf(response: Response): Promise<ProblemDetails> {
    const problem = await this.json<Partial<ProblemDetails> | undefined>(response);
    if (problem?.code) return problem as ProblemDetails;
    throw new ConnectionError(`Something other than the system answered ${response.status} at ${this.url}.`);
  }

  private async once({ method, route, body, slow }: Attempt, own: Record<string, string>): Promise<Response> {
    const { fetch: send = fetch, timeoutMs = 15_000 } = this.options;
    const headers = new Headers({ authorization: `Bearer ${this.token}`, ...own });
    if (typeof body === 'string') headers.set('content-type', 'application/json');
    for (const [name, value] of Object.entries(this.options.headers ?? {})) headers.set(name, value);
    const signal = AbortSignal.timeout(slow ? slowTimeoutMs : timeoutMs);
    try {
      return await send(this.url.replace(/\/+$/, '') + route, {
        method,
        headers: Object.fromEntries(headers),
        body,
        signal,
      });
    } catch (cause) {
      const reason = ((cause as Error).cause as Error | undefined)?.message;
      throw new ConnectionError(`Nothing answered at ${this.url}${reason ? ` (${reason})` : ''}.`, { cause });
    }
  }
}
