import { once } from 'node:events';
import { createServer, type AddressInfo, type Server } from 'node:net';
import { networkInterfaces } from 'node:os';
import { StartupError } from '@mcptt/contracts';
import { describeError } from '@mcptt/event-store';

export interface Address {
  host: string;
  port: number;
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** An address at which others reach what listens on this one. */
export function reachableHost(host: string): string {
  if (host !== '0.0.0.0' && host !== '::') return host;
  const interfaces = Object.values(networkInterfaces()).flat();
  return interfaces.find((each) => each?.family === 'IPv4' && !each.internal)?.address ?? '127.0.0.1';
}

export function cannotListen({ host, port }: Address, cause: unknown, flag = '--port'): StartupError {
  const sentences: Record<string, string> = {
    EADDRINUSE: `Port ${port} on ${host} is already in use: stop what holds it, or choose another with ${flag}.`,
    EACCES: `This user may not listen on port ${port}: choose another with ${flag}.`,
  };
  const sentence = sentences[(cause as NodeJS.ErrnoException).code ?? ''];
  return new StartupError(
    sentence ?? `--host ${host} is not an address of this machine (${describeError(cause)}).`,
    {
      cause,
    },
  );
}

/** Gives the port listened on, which the system chooses if asked for 0. */
export async function listen(server: Server, address: Address, flag?: string): Promise<number> {
  try {
    await once(server.listen(address), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (cause) {
    throw cannotListen(address, cause, flag);
  }
}

/** Fails early, before anything slow has been started, if the address cannot be had. */
export async function checkAddress(address: Address, flag?: string): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  await listen(server, address, flag);
  await once(server.close(), 'close');
}
