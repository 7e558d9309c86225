import { frameFor, seesAll, unwrap, type Notice } from '@mcptt/contracts';
import { Wakeup } from '@mcptt/event-store';
import { follow, Host, ServiceContext } from '@mcptt/runtime';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { closeCodes, encode, type Encoded, type Listener } from './listener.js';

/** Follows call control's committed notices, and hands each to the devices of those it is addressed to. */
@Injectable()
export class Hub implements OnApplicationBootstrap {
  /** Whether call control, and through it its database, is answering. */
  live = false;

  private readonly byUser = new Map<string, Set<Listener>>();
  private readonly monitors = new Set<Listener>();
  private readonly changed = new Wakeup();
  private cursor: string | undefined;

  constructor(
    private readonly host: Host,
    private readonly service: ServiceContext,
  ) {}

  onApplicationBootstrap(): void {
    this.service.workers.start('notification feed', (signal, healthy) => this.follow(signal, healthy));
  }

  untilLive(timeoutMs: number): Promise<boolean> {
    return this.changed.until(() => this.live, timeoutMs);
  }

  devicesOf(userId: string): ReadonlySet<Listener> {
    return this.byUser.get(userId) ?? new Set();
  }

  *listeners(): Iterable<Listener> {
    for (const devices of this.byUser.values()) yield* devices;
  }

  /** The listener is registered before its first frames are fetched, so nothing can fall between the two. */
  add(listener: Listener): void {
    const { caller } = listener.session;
    this.byUser.set(caller.userId, (this.byUser.get(caller.userId) ?? new Set<Listener>()).add(listener));
    if (seesAll(caller)) this.monitors.add(listener);
    void this.catchUp(listener);
  }

  remove(listener: Listener): void {
    const { userId } = listener.session.caller;
    const devices = this.byUser.get(userId);
    devices?.delete(listener);
    if (devices?.size === 0) this.byUser.delete(userId);
    this.monitors.delete(listener);
  }

  private async catchUp(listener: Listener): Promise<void> {
    listener.hold();
    try {
      const input = { caller: listener.session.caller, after: listener.cursor };
      const { cursor, frames } = unwrap(await this.host.peers['call-control'].openStream(input));
      listener.release(cursor, frames);
    } catch {
      listener.close(closeCodes.tryAgain, 'Call control did not answer. Connect again.');
    }
  }

  private follow(stopped: AbortSignal, healthy: () => void): Promise<never> {
    return follow(
      (signal) => this.host.peers['call-control'].follow({ after: this.cursor }, signal),
      stopped,
      (batch) => {
        if (!batch.continuous) this.mendGap();
        this.dispatch(batch.notices);
        [this.cursor, this.live] = [batch.cursor, true];
        this.changed.wake();
        healthy();
      },
      () => (this.live = false),
    );
  }

  /** Notices were lost on the way here, so each listener is brought up to date from its own cursor. */
  private mendGap(): void {
    for (const listener of this.listeners()) {
      if (listener.caughtUp) void this.catchUp(listener);
      else listener.close(closeCodes.tryAgain, 'Call control was interrupted. Connect again.');
    }
  }

  /** All of a device's frames leave in one write: the system call is most of a fan-out's cost. */
  private dispatch(notices: Notice[]): void {
    const outgoing = new Map<Listener, Encoded[]>();
    const enqueue = (listener: Listener, frame: Encoded): void => {
      const frames = outgoing.get(listener);
      if (frames) frames.push(frame);
      else outgoing.set(listener, [frame]);
    };

    for (const notice of notices) {
      let encoded: Encoded | undefined;
      for (const userId of notice.to) {
        for (const listener of this.byUser.get(userId) ?? []) {
          if (!this.monitors.has(listener)) enqueue(listener, (encoded ??= encode(notice.frame)));
        }
      }
      for (const monitor of this.monitors) {
        const frame = frameFor(notice, monitor.session.caller);
        if (frame) enqueue(monitor, encode(frame));
      }
    }

    for (const [listener, frames] of outgoing) {
      listener.socket.cork();
      for (const frame of frames) listener.deliver(frame);
      listener.socket.uncork();
    }
  }
}
