import { createHash } from 'node:crypto';
import { accept, refusalFact, refuse } from '@mcptt/contracts';
import type {
  Answer,
  DirectoryFact,
  GroupManagementApi,
  ImportResult,
  Outcome,
  Revision,
  Steps,
  Written,
} from '@mcptt/contracts';
import { Journal, unhurried, type Decision } from '@mcptt/event-store';
import { confirmApplied, Host, idempotency, originOf } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { readInThread } from './files/in-thread.js';
import type { Directory } from './rules/directory.js';
import { planImport } from './rules/import.js';

type Input = Parameters<GroupManagementApi['importDirectory']>[0];

/** The log positions after `from` and up to `to` are the import's. */
type Imported = Outcome<{ result: ImportResult; from: number; to: number }>;

function* revisionsWithin(directory: Directory, from: number, to: number): Steps<Revision[]> {
  const revisions: Revision[] = [];
  for (const kind of ['user', 'group', 'functional-alias'] as const) {
    for (const [id, { revision }] of directory[kind]) {
      if (revision > from && revision <= to) revisions[revision - from - 1] = { kind, id, revision };
      yield;
    }
  }
  return revisions.filter(Boolean);
}

@Injectable()
export class Imports {
  private busy = false;

  constructor(
    private readonly host: Host,
    private readonly journal: Journal<Directory, DirectoryFact>,
  ) {}

  /** One at a time, because a large one takes much memory. */
  async take(input: Input): Answer<Written<ImportResult>> {
    if (this.busy) return refuse('overloaded', 'Another import is under way; nothing was done.');
    this.busy = true;
    const outcome = await this.store(input).finally(() => (this.busy = false));
    if (!outcome.ok) return outcome;
    const { result, from, to } = outcome.value;
    const revisions = to > from ? await unhurried(revisionsWithin(this.journal.state, from, to)) : [];
    return accept({ entry: result, created: false, applied: await confirmApplied(this.host, revisions) });
  }

  private async store({ caller, content, dryRun, encoding }: Input): Promise<Imported> {
    const file = await readInThread({ content, encoding, domain: this.host.settings.domain });
    if (!file.ok) return file;

    const decide = function* (
      directory: Directory,
      time: string,
      from: number,
    ): Steps<Decision<DirectoryFact, Imported>> {
      const origin = originOf(caller, time);
      const plan = yield* planImport(directory, origin, file.value);
      if (!plan.ok)
        return {
          facts: dryRun ? [] : [refusalFact(origin, { request: 'import' }, plan.problem)],
          answer: plan,
        };
      const facts = dryRun ? [] : plan.value.facts;
      return { facts, answer: accept({ result: plan.value.result, from, to: from + facts.length }) };
    };
    if (dryRun)
      return (await unhurried(decide(await this.journal.current(), new Date().toISOString(), 0))).answer;

    const request = { caller, encoding, digest: createHash('sha256').update(content).digest('hex') };
    return this.journal.executeLarge(decide, idempotency('import', request));
  }
}
