import {
  backendNames,
  StartupError,
  type BackendName,
  type Backends,
  type ServiceName,
} from '@mcptt/contracts';
import {
  checkAddress,
  createLogger,
  defaultPorts,
  formatAddress,
  Host,
  Port,
  reachableHost,
  readSetting,
  readSettings,
  serveHealth,
} from '@mcptt/runtime';
import type { Address } from '@mcptt/runtime';
import { connectGrpc, serveGrpc } from '@mcptt/runtime/grpc';
import { startBackend, udpAddressOf } from '../backends.js';
import { Lifetime } from '../lifetime.js';

export interface ServeOptions {
  port?: string;
  healthPort?: string;
  host: string;
}

export function serve(service: ServiceName, options: ServeOptions): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    const settings = readSettings(process.env);
    const { databaseUrl, kafkaBrokers } = settings;
    if (!databaseUrl || !kafkaBrokers) {
      throw new StartupError(
        `${databaseUrl ? 'KAFKA_BROKERS' : 'DATABASE_URL'} must be set to serve one service; "mcptt up" needs neither.`,
      );
    }
    const port = readSetting(
      '--port',
      options.port ?? String(service === 'gateway' ? 8080 : defaultPorts[service]),
      Port,
    );
    const address = { host: options.host, port };
    await checkAddress(address);

    const clients = backendNames.map((name) => [name, connectGrpc(name, settings.addresses[name])]);
    const peers = Object.fromEntries(clients) as Backends;
    const host = lifetime.own(
      await Host.open({
        settings,
        databaseUrl,
        peers,
        listenHost: options.host,
        logger: createLogger(settings.logLevel),
      }),
    );

    const where =
      service === 'gateway'
        ? await serveGateway(lifetime, host, address)
        : await serveBackend(
            lifetime,
            host,
            service,
            address,
            options.healthPort ?? String(port && port + 100),
          );
    host.assembled();
    console.log(`${service} is listening at ${where}`);
    await lifetime.stopRequested;
  });
}

async function serveGateway(lifetime: Lifetime, host: Host, address: Address): Promise<string> {
  const { startGateway } = await import('@mcptt/gateway');
  return lifetime.own(await startGateway(host)).listen(address);
}

async function serveBackend(
  lifetime: Lifetime,
  host: Host,
  service: BackendName,
  address: Address,
  healthPort: string,
): Promise<string> {
  const healthAddress = { ...address, port: readSetting('--health-port', healthPort, Port) };
  const api = await startBackend(lifetime, host, service);
  const grpc = lifetime.own(await serveGrpc(service, api, address, host.logger.child({ service })));
  const health = lifetime.own(await serveHealth(api, healthAddress));
  const at = ({ port }: { port: number }): string => formatAddress({ ...address, port });
  host.grpcAddress = formatAddress({ host: reachableHost(address.host), port: grpc.port });
  const udp = udpAddressOf(api);
  return `${at(grpc)} (gRPC)${udp ? ` and ${udp} (UDP)` : ''}, with health checks at http://${at(health)}/health/ready`;
}
