import type { AddressInfo } from 'node:net';
import { cannotListen, formatAddress, nestOptions, type Address, type Host } from '@mcptt/runtime';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { Authenticator } from './auth/authenticator.js';
import { Tokens } from './auth/tokens.js';
import { GatewayModule } from './gateway.module.js';
import { createAdapter, requireTokens } from './http/adapter.js';
import { serveOpenApi } from './http/openapi.js';
import { SystemController } from './rest/system.controller.js';
import { Hub } from './stream/hub.js';

export interface Gateway {
  tokens: Tokens;
  /** Whether call control answered within the time. */
  untilReady(timeoutMs: number): Promise<boolean>;
  /**
   * Opens the public port, and gives the address at which this machine reaches it.
   * The gateway serves while `prepare` runs, but does not yet call itself ready.
   */
  listen(address: Address, prepare?: (url: string) => Promise<void>): Promise<string>;
  close(): Promise<void>;
}

const loopbackOf: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export async function startGateway(host: Host): Promise<Gateway> {
  const adapter = createAdapter();
  const options = { ...nestOptions(host.logger), bodyParser: false };
  const app = await NestFactory.create<NestFastifyApplication>(GatewayModule.on(host), adapter, options);
  requireTokens(adapter.getInstance(), app.get(Authenticator));
  serveOpenApi(app);
  await app.init();

  return {
    tokens: app.get(Tokens),
    untilReady: (timeoutMs) => app.get(Hub).untilLive(timeoutMs),
    async listen(address, prepare) {
      await app.listen({ ...address, backlog: 4_096 }).catch((cause: unknown) => {
        throw cannotListen(address, cause);
      });
      const { port } = app.getHttpServer().address() as AddressInfo;
      const url = `http://${formatAddress({ host: loopbackOf[address.host] ?? address.host, port })}`;
      await prepare?.(url);
      app.get(SystemController).prepared = true;
      return url;
    },
    close: () => app.close(),
  };
}
