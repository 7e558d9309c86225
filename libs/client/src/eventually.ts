import { setTimeout as sleep } from 'node:timers/promises';

/** Tries until the attempt stops throwing. The trail and the bearers follow a command by some milliseconds. */
export async function eventually<T>(attempt: () => T | Promise<T>, timeoutMs = 20_000): Promise<T> {
  const giveUpAt = performance.now() + timeoutMs;
  for (let pauseMs = 2; ; pauseMs = Math.min(2 * pauseMs, 100)) {
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() >= giveUpAt) throw error;
    }
    await sleep(pauseMs);
  }
}
