import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { ProblemError, streamProtocol, type Problem } from '@mcptt/contracts';
import { pause } from '@mcptt/event-store';
import { problemOf, ServiceContext } from '@mcptt/runtime';
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { WebSocketServer } from 'ws';
import { Authenticator } from '../auth/authenticator.js';
import { problemResponse } from '../http/problems.js';
import { Hub } from './hub.js';
import { closeCodes, Listener } from './listener.js';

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
    private readonly http: HttpAdapterHost,
    private readonly authenticator: Authenticator,
    private readonly hub: Hub,
  ) {}

  onApplicationBootstrap(): void {
    const server = this.http.httpAdapter.getHttpServer() as Server;
    server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
      if (request.headers.upgrade?.toLowerCase() !== 'websocket')
        return ignoreUpgrade(server, request, socket, head);
      socket.on('error', () => socket.destroy());
      this.accept(request, socket, head).catch((error: unknown) =>
        reject(socket, problemOf(error, this.service.logger)),
      );
    });
    this.service.workers.start('stream sweep', async (signal) => {
      await pause(sweepMs, signal);
      this.sweep();
    });
  }

  beforeApplicationShutdown(): void {
    this.server.close();
    for (const webSocket of this.server.clients) {
      webSocket.close(closeCodes.goingAway, 'The gateway is stopping.');
      setTimeout(() => webSocket.terminate(), 500).unref();
    }
  }

  private async accept(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const [path, query] = (request.url ?? '').split('?');
    if (path !== '/v1/stream')
      throw new ProblemError({ code: 'not-found', detail: 'The only WebSocket is /v1/stream.' });

    // A browser cannot set a header on a WebSocket, so the token may come as a subprotocol.
    const offered = /(?:^|,)\s*bearer\.([^\s,]+)/.exec(request.headers['sec-websocket-protocol'] ?? '')?.[1];
    const session = await this.authenticator.authenticate(request.headers, offered);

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
      const listener = new Listener(
        webSocket,
        socket,
        session,
        new URLSearchParams(query).get('after') ?? undefined,
      );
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

function reject(socket: Duplex, problem: Problem): void {
  const { headers, body } = problemResponse(problem);
  const text = JSON.stringify(body);
  const lines = Object.entries({
    ...headers,
    connection: 'close',
    'content-length': Buffer.byteLength(text),
  });
  const head = [`HTTP/1.1 ${body.status} ${body.title}`, ...lines.map((line) => line.join(': '))].join(
    '\r\n',
  );
  socket.end(`${head}\r\n\r\n${text}`, () => socket.destroy());
}

/**
 * Java's HTTP client, and curl with --http2, offer an upgrade to HTTP/2 on ordinary requests. Node hands us
 * every such request, so it is put back on the connection without the offer, and is then served like any other.
 */
function ignoreUpgrade(server: Server, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  const headers = Object.entries(request.headersDistinct).flatMap(([name, values = []]) =>
    name === 'upgrade' ? [] : values.map((value) => `${name}: ${value}\r\n`),
  );
  const start = `${request.method ?? ''} ${request.url ?? ''} HTTP/${request.httpVersion}\r\n${headers.join('')}\r\n`;
  socket.unshift(Buffer.concat([Buffer.from(start, 'latin1'), head]));
  server.emit('connection', socket);
}
