import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from './report.js';

/** One request. It gives whether it succeeded. */
export type Send = () => Promise<boolean>;

/** Each of so many callers sends again as soon as it is answered. Gives the successes a second. */
export async function closedLoop(callers: number, seconds: number, send: Send): Promise<number> {
  const startedAt = performance.now();
  let done = 0;
  const caller = async (): Promise<void> => {
    while (performance.now() - startedAt < 1000 * seconds) if (await send()) done++;
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return (1000 * done) / (performance.now() - startedAt);
}

/** Sends on time whether earlier requests are answered or not, and times each from when it was due. */
export async function atFixedRate(
  perSecond: number,
  seconds: number,
  send: Send,
): Promise<{ ms: number[]; failed: number }> {
  const startedAt = performance.now();
  const result = { ms: [] as number[], failed: 0 };
  const open = new Set<Promise<unknown>>();
  for (let sent = 0; sent < perSecond * seconds; sent++) {
    const dueAt = startedAt + (1000 * sent) / perSecond;
    if (dueAt > performance.now()) await sleep(dueAt - performance.now());
    const sending = send().then((ok) => {
      open.delete(sending);
      if (ok) result.ms.push(performance.now() - dueAt);
      else result.failed++;
    });
    open.add(sending);
  }
  await Promise.all(open);
  return result;
}

const trialSeconds = 5;
const mostP99Ms = 250;

/**
 * The highest fixed rate, to within 5%, at which nothing fails, p99 stays under 250 ms, and the work is over half a
 * second after the last answer. `caughtUp` waits for that.
 */
export async function highestRate(send: Send, caughtUp?: () => Promise<unknown>): Promise<number> {
  await closedLoop(64, trialSeconds, send);
  await caughtUp?.();
  let [held, broke] = [0, 1.5 * (await closedLoop(64, trialSeconds, send))];
  await caughtUp?.();
  while (broke - held > Math.max(0.05 * broke, 5)) {
    const rate = (held + broke) / 2;
    const { ms, failed } = await atFixedRate(rate, trialSeconds, send);
    const answeredAt = performance.now();
    await caughtUp?.();
    if (failed === 0 && percentile(ms, 0.99) < mostP99Ms && performance.now() - answeredAt < 500) held = rate;
    else broke = rate;
  }
  return held;
}
