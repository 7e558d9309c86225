import { randomUUID } from 'node:crypto';
import { accept, checkSelfOrAdmin, refuse } from '@mcptt/contracts';
import type {
  Answer,
  By,
  CallControlFact,
  OffNetworkProfile,
  OffNetworkRecord,
  Outcome,
  UploadResult,
} from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import { idempotency } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { Commands } from './commands.js';
import { decide, react } from './rules/draft.js';
import {
  offNetworkProfile,
  takeOffNetworkRecord,
  tellOfOpenEpisodes,
} from './rules/procedures/off-network.js';
import { profileOf, type State } from './state/state.js';

/** What became of a record, and in which upload. */
interface Verdict {
  flowId: string;
  outcome: Outcome<null>;
}

@Injectable()
export class OffNetwork {
  constructor(
    private readonly journal: Journal<State, CallControlFact>,
    private readonly commands: Commands,
  ) {}

  async profile({ caller, userId }: By<{ userId: string }>): Answer<OffNetworkProfile> {
    return (
      checkSelfOrAdmin(caller, userId) ??
      offNetworkProfile(await this.journal.current(), userId, new Date().toISOString())
    );
  }

  upload(input: By<{ records: Outcome<OffNetworkRecord>[] }>): Answer<UploadResult> {
    return this.journal.remember(idempotency('upload-off-network', input), async () => {
      const { userId: actor, integrator } = input.caller;
      // Nothing is judged, so the device keeps its journal for a token that is its user's.
      if (!profileOf(await this.journal.current(), actor))
        return refuse('not-authorised', `${actor} is not a user of this system.`);

      const flowId = randomUUID();
      const context = (time: string): ReturnType<Commands['contextFor']> =>
        this.commands.contextFor({ time, correlationid: flowId, actor, integrator });
      const records = input.records.flatMap((record) => (record.ok ? record.value : []));
      const other = records.find(({ recordedBy = actor }) => recordedBy !== actor)?.recordedBy;
      if (other) return refuse('not-authorised', `This journal is that of ${other}, not of ${actor}.`);

      const verdicts = await this.journal.executeAll<Verdict>([
        ...records.map((record) => ({
          // For good: a device may bring the same journal at any time.
          once: { key: `off-network ${actor} ${record.id}`, fingerprint: '' },
          decide: (state: State, time: string) => {
            const attempt = { request: 'upload-off-network', groupId: record.groupId };
            const { facts, answer } = decide(state, context(time), attempt, (draft) =>
              takeOffNetworkRecord(draft, actor, record),
            );
            return { facts, answer: { flowId, outcome: answer } };
          },
        })),
        {
          decide: (state, time) => ({
            facts: react(state, context(time), (draft) => tellOfOpenEpisodes(draft, actor, records)),
            answer: { flowId, outcome: accept(null) },
          }),
        },
      ]);

      const result: UploadResult = { accepted: 0, duplicates: 0, rejected: [] };
      const seen = new Set<string>();
      for (const [index, record] of input.records.entries()) {
        const verdict = record.ok ? verdicts.shift() : undefined;
        const outcome = verdict?.outcome ?? record;
        if (!outcome.ok) result.rejected.push({ index, detail: outcome.problem.detail });
        else if (record.ok && verdict?.flowId === flowId && !seen.has(record.value.id)) result.accepted++;
        else result.duplicates++;
        if (record.ok) seen.add(record.value.id);
      }
      return accept(result);
    });
  }
}
