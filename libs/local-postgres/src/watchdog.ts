/**
 * A tiny process that runs a server for as long as its own standard input is open. The pipe closes however
 * our parent ends, kill -9 included, so no server is ever left behind.
 */
import { spawn, type SpawnOptions } from 'node:child_process';
import { rmSync } from 'node:fs';

export interface Watched {
  command: string;
  args: string[];
  options: SpawnOptions;
  stopSignal: NodeJS.Signals;
  removeAfter?: string;
}

const { command, args, options, stopSignal, removeAfter } = JSON.parse(process.argv[2] ?? '') as Watched;
const server = spawn(command, args, { ...options, stdio: ['ignore', 'inherit', 'inherit'] });
const stop = (): void => void server.kill(stopSignal);

process.stdin.on('close', stop).resume();
// A service manager may signal every process it started. The parent decides when the server goes.
process.on('SIGTERM', () => undefined);
server.on('error', (error) => console.error(`FATAL:  ${error.message}`));
server.on('close', (code) => {
  if (removeAfter) rmSync(removeAfter, { recursive: true, force: true });
  process.exit(code ?? 1);
});
