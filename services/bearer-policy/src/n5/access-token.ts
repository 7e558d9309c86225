import { pause, type Work } from '@mcptt/event-store';
import type { PcfSettings } from '@mcptt/runtime';
import { z } from 'zod';
import type { Http2Client } from './http2.js';

const Grant = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.number().positive().optional(),
});
const longestLifeSeconds = 3600;

/** The NRF's token for the PCF (TS 29.510 5.4.2.2). It is renewed ahead of time, so that no emergency waits for one. */
export class AccessToken {
  private grant?: Promise<{ token: string; renewAt: number }>;

  constructor(
    private readonly http: Http2Client,
    private readonly oauth: NonNullable<PcfSettings['oauth']>,
  ) {}

  /** With `rejected`, a token other than that one. Requests that are all refused share one renewal. */
  async get(rejected?: string): Promise<string> {
    const grant = this.grant;
    const token = await grant?.then(
      ({ token }) => token,
      () => undefined,
    );
    if (token && token !== rejected) return token;
    if (!this.grant || this.grant === grant) this.grant = this.fetch();
    return (await this.grant).token;
  }

  readonly keepFresh: Work = async (signal) => {
    await this.get();
    await pause(((await this.grant)?.renewAt ?? 0) - performance.now(), signal);
    if (!signal.aborted) this.grant = Promise.resolve(await this.fetch());
  };

  private async fetch(): Promise<{ token: string; renewAt: number }> {
    const form = new URLSearchParams({
      grant_type: 'client_credentials',
      nfInstanceId: this.oauth.nfInstanceId,
      nfType: 'AF',
      targetNfType: 'PCF',
      scope: 'npcf-policyauthorization',
    });
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const { status, body } = await this.http.request('POST', this.oauth.tokenUrl, headers, form.toString());
    const grant = Grant.safeParse(body).data;
    if (!grant) throw new Error(`the NRF gave no access token (status ${status})`);
    const lifeSeconds = Math.min(Math.max(grant.expires_in ?? longestLifeSeconds, 1), longestLifeSeconds);
    return { token: grant.access_token, renewAt: performance.now() + 750 * lifeSeconds };
  }
}
