import { setImmediate as endOfTurn } from 'node:timers/promises';
import { ProblemError, type Fact } from '@mcptt/contracts';
import type { Command } from './batch.js';

const commandsPerBatch = 256;
/** An emergency may have to wait for one batch, so ordinary commands never make a long one. */
const ordinaryPerBatch = 48;
const maxWaiting = 10_000;
const maxWaitMs = 10_000;

/** Commands that are committed together and in order. */
interface Waiting<S, F extends Fact> {
  commands: Command<S, F>[];
  since: number;
}

function shed<S, F extends Fact>(commands: Command<S, F>[]): void {
  const error = new ProblemError({
    code: 'overloaded',
    detail: 'Too many commands are waiting; nothing was done.',
  });
  for (const command of commands) command.reject(error);
}

/** Runs one thing at a time: a batch of the waiting commands, urgent ones first, or work that must be alone. */
export class CommandQueue<S, F extends Fact> {
  private readonly urgent: Waiting<S, F>[] = [];
  private readonly ordinary: Waiting<S, F>[] = [];
  private readonly solitary: (() => Promise<void>)[] = [];
  private draining = false;

  constructor(private readonly runBatch: (commands: Command<S, F>[]) => Promise<void>) {}

  add(commands: Command<S, F>[], urgent: boolean): void {
    const line = urgent ? this.urgent : this.ordinary;
    if (line.length >= maxWaiting) return shed(commands);
    line.push({ commands, since: performance.now() });
    if (!this.draining) void this.drain();
  }

  /** Runs work between two batches, so that nothing else changes the state meanwhile. */
  alone<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.solitary.push(() => work().then(resolve, reject));
      if (!this.draining) void this.drain();
    });
  }

  private async drain(): Promise<void> {
    this.draining = true;
    while (this.urgent.length + this.ordinary.length + this.solitary.length > 0) {
      if (this.solitary.length > 0) await this.solitary.shift()?.();
      // Ordinary commands that arrive in one turn of the event loop share a commit.
      if (this.urgent.length === 0) await endOfTurn();
      const commands = this.nextBatch();
      try {
        if (commands.length > 0) await this.runBatch(commands);
      } catch (error) {
        for (const command of commands) command.reject(error);
      }
    }
    this.draining = false;
  }

  private nextBatch(): Command<S, F>[] {
    const commands: Command<S, F>[] = [];
    while (commands.length < commandsPerBatch) {
      const waiting =
        this.urgent.shift() ?? (commands.length < ordinaryPerBatch ? this.ordinary.shift() : undefined);
      if (!waiting) break;
      if (performance.now() - waiting.since < maxWaitMs) commands.push(...waiting.commands);
      else shed(waiting.commands);
    }
    return commands;
  }
}
