import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, it, onTestFinished } from 'vitest';
import { Http2Client } from './http2.js';

/** On a thread of its own, so that it can answer while the client is stalled. */
const server = `
  const { parentPort } = require('node:worker_threads');
  const server = require('node:http2').createServer((request, response) => {
    parentPort.postMessage('asked');
    setTimeout(() => response.end('{"made":true}'), 100);
  });
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));`;

it('takes an answer that came in time while this process was stalled', async () => {
  const worker = new Worker(server, { eval: true });
  const client = new Http2Client({ timeoutMs: 1_000 });
  onTestFinished(() => (client.close(), worker.terminate()));
  const [port] = await once(worker, 'message');

  const reply = client.request('POST', `http://127.0.0.1:${port}/`, {});
  await once(worker, 'message');
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_100);
  expect(await reply).toMatchObject({ status: 200, body: { made: true } });
});
