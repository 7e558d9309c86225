import {
  callTypes,
  episodeEvents,
  type CallControlFact,
  type CallType,
  type EpisodeKind,
} from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import { Host, ServiceContext, watchSpace } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import type { Histogram } from 'prom-client';
import type { State } from './state/state.js';

function openStates({ groups, calls, users, alerts }: State): Record<EpisodeKind, number> {
  return {
    'imminent-peril': groups.count((group) => group.raised?.type === 'imminent-peril'),
    'group-emergency': groups.count((group) => group.raised?.type === 'emergency'),
    'private-emergency': calls.count((call) => call.kind === 'private' && call.raised !== null),
    'user-emergency': users.count((user) => user.emergency !== null),
    alert: alerts.size,
  };
}

function unansweredRaises({ standing, raises }: State): number {
  const isEscalated = (flowId: string): boolean => raises.get(flowId)?.unansweredAt !== undefined;
  return standing.reduce((sum, { unheard }) => sum + unheard.count(isEscalated), 0);
}

/** Call control's metrics, and a log line for each change of a state. */
@Injectable()
export class Telemetry {
  private readonly setUps: Histogram;

  constructor(host: Host, service: ServiceContext, journal: Journal<State, CallControlFact>) {
    const { metrics } = host;
    watchSpace(host, service);
    this.setUps = metrics.seconds(
      'mcptt_call_setup_seconds',
      'From a request for a call or an upgrade until its members are told.',
      'rank',
    );
    // From zero, or a rate would miss the first call of a rank.
    for (const rank of callTypes) this.setUps.zero({ rank });
    metrics.gauge('mcptt_open_states', 'States in progress.', ['kind'], () =>
      Object.entries(openStates(journal.state)).map(([kind, count]) => [{ kind }, count]),
    );
    metrics.gauge('mcptt_unanswered_raises', 'Escalated raises that no person has answered yet.', [], () => [
      [{}, unansweredRaises(journal.state)],
    ]);
    metrics.gauge('mcptt_calls', 'Live calls.', [], () => [[{}, journal.state.calls.size]]);

    journal.onChange(({ event }, own) => {
      if (!own || !Object.hasOwn(episodeEvents, event.type)) return;
      const { correlationid: flowId, subject, actor } = event;
      service.logger.info({ flowId, subject, actor }, event.type);
    });
  }

  setUp(rank: CallType, startedAt: number): void {
    this.setUps.observe({ rank }, (performance.now() - startedAt) / 1000);
  }
}
