import { frameFor, positionOf, sequenceOf } from '@mcptt/contracts';
import type { CallControlFact, Caller, FeedBatch, Frame, Notice } from '@mcptt/contracts';
import { Journal, Wakeup } from '@mcptt/event-store';
import { Injectable } from '@nestjs/common';
import type { State } from '../state/state.js';
import { noticesOf } from './notices.js';
import { snapshotFor } from './snapshot.js';

const keptNotices = 20_000;
const keptAddressees = 2_000_000;
const mostFramesResumed = 2_000;
const heartbeatMs = 1_000;

/** An index that sorts after every notice of an event. */
const wholeEvent = 'z';

/**
 * The latest notices, kept so that listeners can resume. They are derived from the log, so every copy
 * has the same ones under the same cursors: `<log epoch>-<event position>-<index within the event>`.
 */
@Injectable()
export class Feed {
  private notices: Notice[] = [];
  private addressees = 0;
  /** Every notice after this cursor is kept. */
  private floor?: string;
  private readonly grown = new Wakeup();

  constructor(private readonly journal: Journal<State, CallControlFact>) {
    journal.onChange(({ event, before, after }) => {
      const position = positionOf(event);
      this.floor ??= this.cursorAt(position - 1);
      this.keep(noticesOf(event, before, after, (index) => this.cursorAt(position, index.toString(36))));
    });
  }

  /** The frames a listener has missed, or a snapshot if they are not all here. Never a silent hole. */
  async open(caller: Caller, after: string | undefined): Promise<{ cursor: string; frames: Frame[] }> {
    await this.journal.current();
    const cursor = this.head();
    const missed = this.since(after)?.flatMap((notice) => frameFor(notice, caller) ?? []);
    if (missed && missed.length <= mostFramesResumed) return { cursor, frames: missed };
    return { cursor, frames: [snapshotFor(this.journal.state, caller, cursor, new Date().toISOString())] };
  }

  async *follow(after: string | undefined, signal: AbortSignal): AsyncIterable<FeedBatch> {
    let cursor = after;
    await this.journal.current(true);
    while (!signal.aborted) {
      const notices = this.since(cursor);
      const head = (cursor = this.head());
      yield { cursor, continuous: notices !== undefined, notices: notices ?? [] };
      const grown = await this.grown.until(
        () => (this.notices.at(-1)?.frame.cursor ?? '') > head,
        heartbeatMs,
        signal,
      );
      // A heartbeat vouches for the database too: a copy cut off from it must not look like a quiet one.
      if (!grown) await this.journal.current(true);
    }
  }

  private cursorAt(position: number, index = wholeEvent): string {
    return `${this.journal.epoch}-${sequenceOf(position)}-${index}`;
  }

  private head(): string {
    return this.cursorAt(this.journal.position);
  }

  private since(cursor: string | undefined): Notice[] | undefined {
    const head = this.head();
    if (cursor?.length !== head.length || cursor < (this.floor ?? head) || cursor > head) return undefined;
    return this.notices.slice(this.notices.findLastIndex((notice) => notice.frame.cursor <= cursor) + 1);
  }

  private keep(notices: Notice[]): void {
    if (notices.length === 0) return;
    this.notices.push(...notices);
    this.addressees += addresseesOf(notices);
    if (this.notices.length > keptNotices || this.addressees > keptAddressees) {
      const dropped = Math.ceil(this.notices.length / 4);
      this.floor = this.notices[dropped - 1]?.frame.cursor;
      this.notices = this.notices.slice(dropped);
      this.addressees = addresseesOf(this.notices);
    }
    this.grown.wake();
  }
}

function addresseesOf(notices: Notice[]): number {
  return notices.reduce((sum, notice) => sum + notice.to.length, 0);
}
