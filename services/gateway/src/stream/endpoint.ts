import { ProblemError, streamProtocol } from '@mcptt/contracts';
import { pause } from '@mcptt/event-store';
import { ServiceContext } from '@mcptt/runtime';
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common';
import { WebSocketServer } from 'ws';
import { Hub } from './hub.js';
import { closeAll, closeCodes, Listener } from './listener.js';
import type { Upgrade } from './upgrades.js';

const maxStreams = 50_000;
const maxStreamsPerUser = 64;
const sweepMs = 1_000;
const sweepsPerPing = 30;

/** The WebSocket at /v1/stream: who may open one, and for how long. */
@Injectable()
export class StreamEndpoint implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly server = new WebSocketServer({
    noServer: true,
    maxPayload: 16 * 1024,
    handleProtocols: (offered) => offered.has(streamProtocol) && streamProtocol,
  });
  private sweeps = 0;

  constructor(
    private readonly service: ServiceContext,
    private readonly hub: Hub,
  ) {}

  onApplicationBootstrap(): void {
    this.service.workers.start('stream sweep', async (signal) => {
      await pause(sweepMs, signal);
      this.sweep();
    });
  }

  beforeApplicationShutdown(): void {
    closeAll(this.server);
  }

  accept({ request, socket, head, session }: Upgrade, after: string | undefined): void {
    if (!this.hub.live)
      throw new ProblemError({ code: 'unavailable', detail: 'Call control is not answering.' });
    if (this.server.clients.size >= maxStreams) {
      throw new ProblemError({ code: 'overloaded', detail: `This gateway has its ${maxStreams} streams.` });
    }
    if (this.hub.devicesOf(session.caller.userId).size >= maxStreamsPerUser) {
      throw new ProblemError({
        code: 'rate-limited',
        detail: `A user may have ${maxStreamsPerUser} streams open.`,
      });
    }

    this.server.handleUpgrade(request, socket, head, (webSocket) => {
      const listener = new Listener(webSocket, socket, session, after);
      webSocket.on('error', () => webSocket.terminate());
      webSocket.on('close', () => this.hub.remove(listener));
      this.hub.add(listener);
    });
  }

  /** Pings are spread over the sweeps, so that no emergency finds the gateway busy pinging everyone. */
  private sweep(): void {
    const now = Date.now();
    const turn = this.sweeps++ % sweepsPerPing;
    for (const listener of this.hub.listeners()) {
      if (listener.session.expiresAt <= now)
        listener.close(closeCodes.tokenExpired, 'The token has expired.');
      else if (listener.serial % sweepsPerPing === turn) listener.probe();
    }
  }
}
