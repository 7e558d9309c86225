/** Every stored deadline. Each is removed by the events that it causes, so it fires once. */
import type { Map as Table } from 'immutable';
import type { State } from '../state/state.js';
import type { Timer } from '../state/timers.js';
import type { Draft } from './draft.js';
import { expireMediaWaits } from './procedures/floor-control.js';
import { expireStates } from './procedures/priority-cancel.js';
import { expireConditions } from './steps/awaiting-answers.js';
import { escalateOverdue } from './steps/escalation.js';
import { expireWaits } from './steps/flow.js';

export function deadlineTables({
  waiting,
  pending,
  mediaWaits,
  timers,
  escalations,
}: State): Table<string, Timer>[] {
  return [waiting, pending, mediaWaits, timers, escalations];
}

export function fireDeadlines(draft: Draft): void {
  expireWaits(draft);
  expireConditions(draft);
  expireMediaWaits(draft);
  escalateOverdue(draft);
  expireStates(draft);
}
