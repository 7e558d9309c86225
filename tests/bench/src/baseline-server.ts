/** The least that could notify a group durably: bare HTTP, one INSERT, and a frame to every WebSocket. */
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import pg from 'pg';
import { WebSocketServer } from 'ws';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, min: 1 });
await pool.query('CREATE TABLE IF NOT EXISTS requests (id bigserial PRIMARY KEY, body text NOT NULL)');

const server = createServer((request, response) => {
  void text(request).then(async (body) => {
    await pool.query({ name: 'insert', text: 'INSERT INTO requests (body) VALUES ($1)', values: [body] });
    const frame = Buffer.from(body);
    if (request.url === '/') for (const socket of sockets.clients) socket.send(frame, { binary: false });
    response.end('{}');
  });
});
server.keepAliveTimeout = 72_000;
const sockets = new WebSocketServer({ server });

process.on('disconnect', () => process.exit());
server.listen({ port: 0, host: '127.0.0.1', backlog: 4_096 }, () =>
  process.send?.((server.address() as AddressInfo).port),
);
