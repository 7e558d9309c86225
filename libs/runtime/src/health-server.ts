import { createServer } from 'node:http';
import { listen, type Address } from './listening.js';
import type { Metrics } from './metrics.js';

/** Liveness, readiness and metrics, with no token: it is for a private network. `fault` says why it is not ready. */
export async function serveHealth(
  fault: () => string | undefined | Promise<string | undefined>,
  metrics: Metrics,
  address: Address,
): Promise<{ port: number; close(): void }> {
  const server = createServer((request, response) => {
    const send = (status: number, body: object): void => {
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    };
    const notReady = (): void => send(503, { status: 'not-ready' });

    if (request.url === '/health/live') send(200, { status: 'live' });
    else if (request.url === '/health/ready')
      Promise.resolve(fault()).then(
        (cause) => (cause ? send(503, { status: 'not-ready', cause }) : send(200, { status: 'ready' })),
        notReady,
      );
    else if (request.url === '/metrics')
      metrics
        .text()
        .then((text) => response.setHeader('content-type', metrics.contentType).end(text), notReady);
    else send(404, { status: 'not-found' });
  });
  return {
    port: await listen(server, address, '--health-port'),
    close: () => server.close().closeAllConnections(),
  };
}
