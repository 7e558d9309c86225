import {
  bearerPolicyEvents,
  causedBy,
  directoryEvents,
  historyEvents,
  lossOf,
  positionOf,
  withGroupDefaults,
  type CallControlFact,
} from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import type { EventOf } from '@mcptt/messaging';
import { ServiceContext } from '@mcptt/runtime';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Commands } from './commands.js';
import { deadlineTables, fireDeadlines } from './rules/deadlines.js';
import { react, type Draft } from './rules/draft.js';
import { applyAlias, applyCapacity, applyGroup, applyUser } from './rules/procedures/directory-change.js';
import { takeVerdict } from './rules/steps/flow.js';
import type { State } from './state/state.js';
import type { Timer } from './state/timers.js';
import { remainingMs } from './stopwatch.js';

const verdict = 'mcptt.bearers.adjusted.v1';
const policy = 'mcptt.bearer-policy.changed.v1';
const loss = 'mcptt.history.undone.v1';
const catalogue = {
  [loss]: historyEvents[loss],
  ...directoryEvents,
  [verdict]: bearerPolicyEvents[verdict],
  [policy]: bearerPolicyEvents[policy],
};
type Event = EventOf<typeof catalogue>;

const longestSleepMs = 60_000;

/** What call control does unasked: it follows the directory, bearer policy's verdicts, other services' losses and the clock. */
@Injectable()
export class Reactions implements OnApplicationBootstrap {
  constructor(
    private readonly service: ServiceContext,
    private readonly journal: Journal<State, CallControlFact>,
    private readonly commands: Commands,
  ) {}

  onApplicationBootstrap(): void {
    const handle = (events: Event[]): Promise<unknown> => this.take(events);
    this.service.consume({
      from: ['bearer-policy'],
      catalogue,
      wants: (event) => (event.type === verdict ? 'step' in event.data : [policy, loss].includes(event.type)),
      handle,
    });
    // An import brings 100,000 changes at once. No verdict waits behind them, and no call for more than a few.
    this.service.consume({
      from: ['group-management', 'gateway'],
      name: 'directory',
      catalogue,
      runWeight: 40,
      handle,
    });
    this.service.workers.start('deadlines', (signal) => this.fireNextDeadline(signal));
  }

  /** But for a loss, a repeat needs no receipt to be skipped: its revision is not newer, or its flow no longer waits. */
  take(events: Event[]): Promise<unknown> {
    const commands = events.map((event) => ({
      once: event.type === loss ? { key: event.id, fingerprint: '' } : undefined,
      decide: (state: State, time: string) => {
        const context = this.commands.contextFor({ ...causedBy(event, time), actor: event.actor });
        return react(state, context, (draft) => follow(draft, event));
      },
    }));
    // They bear on emergencies, and a consumer has one batch waiting at a time.
    return this.journal.executeAll(commands, true);
  }

  /**
   * Deadlines are part of the state, so they survive a restart. Every copy tries to fire them;
   * the journal lets one succeed, and the others then find nothing due.
   */
  private async fireNextDeadline(signal: AbortSignal): Promise<void> {
    const tables = deadlineTables(this.journal.state);
    const soonest = (ms: number, timer: Timer): number => Math.min(ms, remainingMs(timer));
    const dueInMs = tables.reduce((ms, table) => table.reduce(soonest, ms), longestSleepMs);
    if (dueInMs > 0) {
      await this.journal.until(
        (state) => deadlineTables(state).some((table, index) => table !== tables[index]),
        dueInMs,
        signal,
      );
      return;
    }
    await this.commands.react(fireDeadlines, { urgent: true });
  }
}

function follow(draft: Draft, event: Event): void {
  const { type, data } = event;
  switch (type) {
    case 'mcptt.user.saved.v1':
      return applyUser(draft, data.userId, positionOf(event), data.user, { changedAt: event.time });
    case 'mcptt.user.deleted.v1':
      return applyUser(draft, data.userId, positionOf(event), null, {
        changedAt: event.time,
        neverMade: data.neverMade,
      });
    case 'mcptt.group.saved.v1':
      return applyGroup(draft, data.groupId, positionOf(event), withGroupDefaults(data.group));
    case 'mcptt.group.deleted.v1':
      return applyGroup(draft, data.groupId, positionOf(event), null);
    case 'mcptt.functional-alias.saved.v1':
      return applyAlias(draft, data.functionalAlias, positionOf(event), data.definition);
    case 'mcptt.functional-alias.deleted.v1':
      return applyAlias(draft, data.functionalAlias, positionOf(event), null);
    case policy:
      return applyCapacity(draft, positionOf(event), data.policy.maxBearers);
    case loss:
      return draft.emit('mcptt.history.loss-reported.v1', data.service, lossOf(event));
    case verdict:
      return takeVerdict(draft, event.correlationid, event.id);
  }
}
