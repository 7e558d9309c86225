import { frameFor, positionOf, sequenceOf } from '@mcptt/contracts';
import type { CallControlFact, Caller, FeedBatch, Frame, Notice } from '@mcptt/contracts';
import { Journal, readMark, Wakeup } from '@mcptt/event-store';
import { ServiceContext } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { Presence } from '../presence/presence.js';
import type { State } from '../state/state.js';
import { noticesOf } from './notices.js';
import { snapshotFor } from './snapshot.js';

const keptNotices = 20_000;
const keptAddressees = 2_000_000;
const mostFramesResumed = 2_000;
const heartbeatMs = 1_000;

/** An index that sorts after every notice of an event. */
const wholeEvent = 'zzz';

function cursorAt(position: number, eventId = '00000000', index = wholeEvent): string {
  return `${sequenceOf(position)}-${eventId.slice(0, 8)}-${index}`;
}

/**
 * The latest notices, kept so that listeners can resume. They are derived from the log, so every copy
 * has the same ones under the same cursors: `<event position>-<start of its id>-<index within it>`.
 */
@Injectable()
export class Feed {
  private notices: Notice[] = [];
  private addressees = 0;
  /** Every notice after this cursor is kept. */
  private floor?: string;
  private readonly grown = new Wakeup();

  constructor(
    private readonly service: ServiceContext,
    private readonly journal: Journal<State, CallControlFact>,
    private readonly presence: Presence,
  ) {
    journal.onChange(({ event, before, after }) => {
      const position = positionOf(event);
      this.floor ??= sequenceOf(position - 1);
      this.keep(
        noticesOf(event, before, after, (index) =>
          cursorAt(position, event.id, index.toString(36).padStart(wholeEvent.length, '0')),
        ),
      );
    });
    journal.onReload(() => {
      [this.notices, this.addressees, this.floor] = [[], 0, undefined];
      this.grown.wake();
    });
  }

  /** The frames a listener has missed, or a snapshot if they are not all here. Never a silent hole. */
  async open(caller: Caller, after: string | undefined): Promise<{ cursor: string; frames: Frame[] }> {
    const resumeAt = await this.resumable(after, false);
    const cursor = this.head();
    const missed = this.since(resumeAt)?.flatMap((notice) => frameFor(notice, caller) ?? []);
    if (missed && missed.length <= mostFramesResumed) return { cursor, frames: missed };
    const { state } = this.journal;
    const at = { cursor, time: new Date().toISOString() };
    return {
      cursor,
      frames: [snapshotFor(state, caller, at, (userId) => this.presence.userState(state, userId))],
    };
  }

  async *follow(after: string | undefined, signal: AbortSignal): AsyncIterable<FeedBatch> {
    let cursor = await this.resumable(after, true);
    let { reloads } = this.journal;
    while (!signal.aborted) {
      const notices = reloads === this.journal.reloads ? this.since(cursor) : undefined;
      reloads = this.journal.reloads;
      const head = (cursor = this.head());
      yield { cursor, continuous: notices !== undefined, notices: notices ?? [], fault: this.service.fault };
      const grown = await this.grown.until(
        () => (this.notices.at(-1)?.frame.cursor ?? '') > head || reloads !== this.journal.reloads,
        heartbeatMs,
        signal,
      );
      // A heartbeat vouches for the database too: a copy cut off from it must not look like a quiet one.
      if (!grown) await this.journal.current(true);
    }
  }

  private head(): string {
    return cursorAt(this.journal.position, this.journal.mark.eventId);
  }

  /** Catches up with the log, and gives the cursor if it is of the history that this copy then has. */
  private async resumable(cursor: string | undefined, urgent: boolean): Promise<string | undefined> {
    const { reloads } = this.journal;
    const own = await this.ownCursor(cursor);
    await this.journal.current(urgent);
    return reloads === this.journal.reloads ? own : undefined;
  }

  /** Drops a cursor from another history: another system's, or one that a failover or a restored backup has undone. */
  private async ownCursor(cursor = ''): Promise<string | undefined> {
    const [, position, index] = /^(\d{15})-\w{8}-(\w{3})$/.exec(cursor) ?? [];
    if (!position) return undefined;
    const { eventId } = await readMark(this.service.database, 'call-control', Number(position));
    return cursor === cursorAt(Number(position), eventId, index) ? cursor : undefined;
  }

  private since(cursor: string | undefined): Notice[] | undefined {
    const head = this.head();
    if (!cursor || cursor < (this.floor ?? head) || cursor > head) return undefined;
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
