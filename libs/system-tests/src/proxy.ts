import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A network between a client and the system, which a test can break. */
export async function flakyNetwork(target) {
  const sockets = new Set();
  const network = {
    url: '',
    /** `silent` carries nothing, and closes nothing. */
    mode: 'up',
    /** How many answers are still to be lost, each with its connection. */
    answersToLose: 0,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };
  const server = createServer((client) => {
    if (network.mode === 'down') return client.destroy();
    const system = connect(Number(new URL(target).port), '127.0.0.1');
    for (const [from, to] of [
      [client, system],
      [system, client],
    ]) {
      sockets.add(from);
      from.on('error', () => undefined).on('close', () => (sockets.delete(from), to.destroy()));
      from.on('data', (bytes) => {
        if (from === system && network.answersToLose > 0) {
          network.answersToLose--;
          to.destroy();
        } else if (network.mode !== 'silent') to.write(bytes);
      });
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => (network.cut(), void server.close()));
  return Object.assign(network, { url: `http://127.0.0.1:${server.address().port}` });
}
