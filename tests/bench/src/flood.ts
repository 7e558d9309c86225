/** Ordinary calls at three times what the system can carry, from a process of their own. */
import { once } from 'node:events';
import { ordinaryCall, type Crew } from './crews.js';
import { atFixedRate, closedLoop } from './load.js';
import { Wire } from './wire.js';

export interface Order {
  url: string;
  crews: Crew[];
  seconds: number;
}

const [{ url, crews, seconds }] = (await once(process, 'message')) as [Order];
process.on('disconnect', () => process.exit());
const send = ordinaryCall(new Wire(url), crews);
await closedLoop(64, 3, send);
const capacity = await closedLoop(64, 5, send);
process.send?.(capacity);
const { ms, failed } = await atFixedRate(3 * capacity, seconds, send);
process.send?.({ served: ms.length, shed: failed });
