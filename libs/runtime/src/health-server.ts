import { createServer } from 'node:http';
import type { ServiceApi } from '@mcptt/contracts';
import { listen, type Address } from './listening.js';

/** Liveness and readiness for a service that has no HTTP API. It is ready while its database answers. */
export async function serveHealth(
  api: ServiceApi,
  address: Address,
): Promise<{ port: number; close(): void }> {
  const server = createServer((request, response) => {
    const send = (status: number, body: object): void => {
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    };
    const notReady = (): void => send(503, { status: 'not-ready' });

    if (request.url === '/health/live') send(200, { status: 'live' });
    else if (request.url !== '/health/ready') send(404, { status: 'not-found' });
    else api.status({}).then((status) => (status.ok ? send(200, { status: 'ready' }) : notReady()), notReady);
  });
  return {
    port: await listen(server, address, '--health-port'),
    close: () => server.close().closeAllConnections(),
  };
}
