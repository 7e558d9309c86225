// Runs mcptt from a checkout, in this same process, after installing and building whatever is missing or stale.
import { setInterval } from 'node:timers';
import './build.js';

// npm runs us through a shell, which dies of a signal that was sent to npm alone and does not pass it on.
const parent = process.ppid;
if (process.env.npm_lifecycle_script?.includes('checkout.js')) {
  setInterval(() => process.ppid === parent || process.emit('SIGTERM'), 200).unref();
}

await import('../dist/main.js');
