/** Every stored deadline. Each is removed by the events that it causes, so it fires once. */
import type { Map as Table } from 'immutable';
import type { State } from '../state/state.js';
import type { Draft } from './draft.js';
import { expireMediaWaits } from './procedures/floor-control.js';
import { expireStates } from './procedures/priority-cancel.js';
import { expireConditions } from './steps/awaiting-answers.js';
import { expireWaits } from './steps/flow.js';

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
