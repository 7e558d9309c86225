import type { History } from '../history.js';
import type { Observation } from '../observe.js';

/** It yields what is wrong. */
export type Check = (history: History, seen: Observation) => Iterable<string>;
