import {
  createSecureServer,
  createServer,
  type Http2ServerRequest,
  type Http2ServerResponse,
  type Http2Session,
} from 'node:http2';
import { formatAddress, listen, type PcfSettings } from '@mcptt/runtime';
import { readJson } from './http2.js';
import { readNotification, type Notification } from './notifications.js';

/** `resPrio` is the priority that an event is about. A termination has none. */
export type Receive = (
  callbackId: string,
  resPrio: string | undefined,
  notification: Notification,
) => Promise<void>;

const route = /\/n5\/([0-9a-f-]{36})(?:\/(PRIO_\d+))?(?:\/notify|\/terminate)?$/;
const requestMs = 10_000;

/** Takes the PCF's callbacks. Each app session has its own random path; with a CA set, TLS asks for a certificate too. */
export async function serveCallbacks(
  settings: PcfSettings,
  receive: Receive,
): Promise<{ url: string; close(): void }> {
  async function statusFor(request: Http2ServerRequest): Promise<number> {
    const [, callbackId, resPrio] = route.exec(request.url) ?? [];
    if (request.method !== 'POST' || !callbackId) return 404;
    const notification = readNotification(await readJson(request));
    if (!notification) return 400;
    await receive(callbackId, resPrio, notification);
    return 204;
  }
  function handle(request: Http2ServerRequest, response: Http2ServerResponse): void {
    request.setTimeout(requestMs, () => request.stream.close());
    void statusFor(request)
      .catch(() => 503)
      .then((status) => {
        if (status === 204) response.writeHead(status).end();
        else
          response
            .writeHead(status, { 'content-type': 'application/problem+json' })
            .end(JSON.stringify({ status }));
      });
  }

  const { tls, callbackAddress, callbackUrl } = settings;
  const options = { settings: { maxConcurrentStreams: 256 } };
  const server = callbackUrl?.startsWith('https:')
    ? createSecureServer({ ...options, ...tls, requestCert: tls.ca !== undefined }, handle)
    : createServer(options, handle);
  server.maxConnections = 256;
  const sessions = new Set<Http2Session>();
  server.on('session', (session: Http2Session) =>
    sessions.add(session.on('close', () => sessions.delete(session))),
  );

  const port = await listen(server, callbackAddress, 'MCPTT_PCF_CALLBACK_ADDRESS');
  return {
    url: callbackUrl ?? `http://${formatAddress({ ...callbackAddress, port })}`,
    close() {
      server.close();
      for (const session of sessions) session.destroy();
    },
  };
}
