import { backendNames, StartupError, type Backends } from '@mcptt/contracts';
import type { Gateway } from '@mcptt/gateway';
import { startLocalPostgres, type LocalPostgres } from '@mcptt/local-postgres';
import { createLogger, Host, type Settings } from '@mcptt/runtime';
import { startBackend, udpAddressOf } from './backends.js';
import type { Lifetime } from './lifetime.js';

export interface Embedded {
  /** Ready, and not yet listening. */
  gateway: Gateway;
  /** Absent if DATABASE_URL is set. */
  postgres?: LocalPostgres;
  mediaAddress?: string;
}

/** Every service in this process. They call each other directly, so no port but the gateway's takes commands. */
export async function startEmbedded(
  lifetime: Lifetime,
  settings: Settings,
  dataDir: string,
  listenHost?: string,
): Promise<Embedded> {
  const [postgres, { startGateway }] = await Promise.all([
    settings.databaseUrl ? undefined : startPostgres(lifetime, dataDir),
    import('@mcptt/gateway'),
  ]);

  // Filled in below. No service calls another before the gateway takes requests.
  const peers = {} as Backends;
  const databaseUrl = postgres?.url ?? settings.databaseUrl ?? '';
  const host = lifetime.own(
    await Host.open({ settings, databaseUrl, peers, listenHost, logger: createLogger(settings.logLevel) }),
  );
  for (const name of backendNames) Object.assign(peers, { [name]: await startBackend(lifetime, host, name) });

  // Another system on the same database may own a call whose floor is asked for here, and the other way round.
  if (settings.databaseUrl) {
    const { serveGrpc } = await import('@mcptt/runtime/grpc');
    const { port } = lifetime.own(
      await serveGrpc('media', peers.media, { host: '127.0.0.1', port: 0 }, host.logger),
    );
    host.grpcAddress = `127.0.0.1:${port}`;
  }

  const gateway = lifetime.own(await startGateway(host));
  host.assembled();
  if (!(await gateway.untilReady(30_000))) throw new StartupError('Call control did not become ready.');
  return { gateway, postgres, mediaAddress: udpAddressOf(peers.media) };
}

export function startPostgres(lifetime: Lifetime, dataDir: string): Promise<LocalPostgres> {
  const starting = startLocalPostgres(dataDir);
  lifetime.onClose(async () => (await starting.catch(() => undefined))?.stop());
  return starting;
}
