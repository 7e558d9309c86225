/** Every stored deadline. Each is removed by the events that it causes, so it fires once. */
import type { Map as Table } from 'immutable';
import type { State } from '../state/state.js';
import { expireStates } from './cancel.js';
import type { Draft } from './draft.js';
import { expireWaits } from './flow.js';
import { expireConditions } from './proceed.js';

export function deadlineTables({ waiting, pending, timers }: State): Table<string, { deadline: string }>[] {
  return [waiting, pending, timers];
}

export function fireDeadlines(draft: Draft): void {
  expireWaits(draft);
  expireConditions(draft);
  expireStates(draft);
}
