import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Watched } from './watchdog.js';

export interface WatchedProcess {
  exited: Promise<void>;
  hasExited(): boolean;
  stop(): Promise<void>;
}

/** Starts a server that cannot outlive this process. Its output goes to the file descriptor. */
export function startWatched(watched: Watched, output: number): WatchedProcess {
  const script = fileURLToPath(new URL('../dist/watchdog.js', import.meta.url));
  // Detached, so that Ctrl-C reaches us alone, and the server is stopped after those who use it.
  const watchdog = spawn(process.execPath, [script, JSON.stringify(watched)], {
    detached: true,
    stdio: ['pipe', output, output],
  });
  const exited = once(watchdog, 'exit').then(() => undefined);
  return {
    exited,
    hasExited: () => watchdog.exitCode !== null || watchdog.signalCode !== null,
    stop() {
      watchdog.stdin?.destroy();
      return exited;
    },
  };
}
