import { closeCodes, StreamRequest, streamProtocol, type Pong } from '@mcptt/contracts';
import { describeError } from '@mcptt/event-store';
import { Authenticator, Hub, Listener } from '@mcptt/front';
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { WebSocketServer, type WebSocket } from 'ws';
import { closeAll, WebSocketOutlet, type Upgrade } from './web-socket.js';

const requestsPerSecond = 20;

function readRequest(data: Buffer): StreamRequest | undefined {
  try {
    return StreamRequest.parse(JSON.parse(data.toString()));
  } catch {
    return undefined;
  }
}

/** The WebSocket at /v1/stream. */
@Injectable()
export class StreamEndpoint implements BeforeApplicationShutdown {
  private readonly server = new WebSocketServer({
    noServer: true,
    maxPayload: 16 * 1024,
    handleProtocols: (offered) => offered.has(streamProtocol) && streamProtocol,
  });

  constructor(
    private readonly hub: Hub,
    private readonly authenticator: Authenticator,
  ) {}

  beforeApplicationShutdown(): void {
    closeAll(this.server);
  }

  /** Resolves once it has its first frames. */
  async accept({ request, socket, head, session }: Upgrade, after: string | undefined): Promise<void> {
    this.hub.checkRoom(session.caller);
    let added: Promise<void> | undefined;
    this.server.handleUpgrade(request, socket, head, (webSocket) => {
      const listener = new Listener(new WebSocketOutlet(webSocket, socket), session, after);
      let [second, requests] = [0, 0];
      webSocket.on('error', () => webSocket.terminate());
      webSocket.on('close', () => this.hub.remove(listener));
      webSocket.on('message', (data: Buffer) => {
        const now = Math.floor(performance.now() / 1000);
        [second, requests] = [now, now === second ? requests + 1 : 1];
        if (requests <= requestsPerSecond) void this.answer(webSocket, listener, readRequest(data));
        else webSocket.close(closeCodes.badMessage, `A stream takes ${requestsPerSecond} messages a second.`);
      });
      added = this.hub.add(listener);
    });
    await added;
  }

  /** What is not understood is ignored, as we ask clients to do. */
  private async answer(
    webSocket: WebSocket,
    { session, outlet }: Listener,
    request?: StreamRequest,
  ): Promise<void> {
    if (!request) return;
    try {
      if (request.type === 'renew') await this.authenticator.renew(session, request.token);
    } catch (error) {
      return outlet.close(closeCodes.tokenExpired, describeError(error));
    }
    const [time, expiresAt] = [new Date().toISOString(), new Date(session.expiresAt).toISOString()];
    const cause = this.hub.fault;
    webSocket.send(JSON.stringify({ type: 'pong', time, live: !cause, cause, expiresAt } satisfies Pong));
  }
}
