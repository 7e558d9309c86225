/** Every stored deadline. Each is removed by the events that it causes, so it fires once. */
import type { Map as Table } from 'immutable';
import type { State } from '../state/state.js';
import { expireStates } from './cancel.js';
import type { Draft } from './draft.js';
import { expireWaits } from './flow.js';
import { expireMediaWaits } from './media.js';
import { expireConditions } from './proceed.js';

export function deadlineTables({
  waiting,
  pending,
  mediaWaits,
  timers,
}: State): Table<string, { deadline: string }>[] {
  return [waiting, pending, mediaWaits, timers];
}

export function fireDeadlines(draft: Draft): void {
  expireWaits(draft);
  expireConditions(draft);
  expireMediaWaits(draft);
  expireStates(draft);
}
