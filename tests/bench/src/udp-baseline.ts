/** Bare `dgram`: it echoes what begins with 0, signs up the sender of a 1, and forwards the rest to those signed up. */
import { createSocket, type RemoteInfo } from 'node:dgram';

const listeners: RemoteInfo[] = [];
const bufferBytes = 4 * 1024 * 1024;
const socket = createSocket({
  type: 'udp4',
  recvBufferSize: bufferBytes,
  sendBufferSize: bufferBytes,
  // As the product does.
  lookup: (ip, _options, found) => found(null, ip, 4),
});
socket.on('message', (packet, from) => {
  if (packet[0] === 1) listeners.push(from);
  for (const { port, address } of (packet[0] ?? 0) <= 1 ? [from] : listeners)
    socket.send(packet, port, address);
});

process.on('disconnect', () => process.exit());
socket.on('listening', () => process.send?.(socket.address().port)).bind(0, '127.0.0.1');
