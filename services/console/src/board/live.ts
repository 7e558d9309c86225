import type {
  Client,
  Frame,
  Identity,
  Snapshot,
  Subscription,
  SubscriptionStatus,
} from '@mcptt/client/public';
import { Store } from '../shared/store.js';
import { after, blank, type OpenState } from './picture.js';
import { seesAll } from './rights.js';

export interface Connection {
  status: SubscriptionStatus;
  lostAt?: number;
  /** Set when the token is about to expire and cannot be renewed. */
  expiresAt?: string;
}

const heartbeatMs = 1_500;
const rightsEveryMs = 10_000;
const expiryWarningMs = 15 * 60_000;
const seenKey = 'mcptt.seen';

/** A further initiator is news too. */
const keysOf = ({ episodeId, initiators }: OpenState): string[] =>
  initiators.map((userId) => `${episodeId} ${userId}`);

/** The connection behind the board. Each time it is made, it starts from a snapshot. */
export class Live {
  readonly picture = new Store(blank);
  readonly connection = new Store<Connection>({ status: 'connecting' });
  /** What the dispatcher has silenced the alarm for. It outlasts a reload. */
  readonly seen = new Store(new Set(JSON.parse(sessionStorage.getItem(seenKey) ?? '[]') as string[]));
  /** The viewer's own affiliations. Without a role, they hear nothing of their other groups. */
  readonly affiliations = new Store<string[]>([]);
  private subscription: Subscription;
  private clockOffsetMs = 0;

  constructor(
    private readonly api: Client,
    private readonly me: Store<Identity>,
  ) {
    this.subscription = this.subscribe();
    setInterval(() => void this.refreshRights().catch(() => undefined), rightsEveryMs);
  }

  /** By the server's clock. */
  now(): number {
    return Date.now() + this.clockOffsetMs;
  }

  isNew(state: OpenState): boolean {
    return keysOf(state).some((key) => !this.seen.value.has(key));
  }

  markSeen(states: OpenState[]): void {
    const keys = this.picture.value.open.flatMap(keysOf).filter((key) => this.seen.value.has(key));
    // With it goes the user's own emergency, which has no card of its own yet.
    const initiators = new Set(
      states.flatMap((state) => (state.kind === 'imminent-peril' ? [] : state.initiators)),
    );
    const own = this.picture.value.open.filter(
      ({ kind, initiator }) => kind === 'user-emergency' && initiators.has(initiator),
    );
    const seen = new Set([...keys, ...[...states, ...own].flatMap(keysOf)]);
    sessionStorage.setItem(seenKey, JSON.stringify([...seen]));
    this.seen.set(seen);
  }

  /** Starts again from a snapshot. The new connection's first frame replaces the picture. */
  reload(): void {
    const old = this.subscription;
    this.subscription = this.subscribe();
    void old.close();
  }

  private subscribe(): Subscription {
    const subscription = this.api.subscribe({
      resume: false,
      heartbeatMs,
      onFrame: (frame) => this.take(frame),
      onStatus: (status) => {
        const { lostAt = this.now(), expiresAt } = this.connection.value;
        if (subscription === this.subscription)
          this.connection.set({ status, expiresAt, lostAt: status === 'live' ? undefined : lostAt });
      },
    });
    return subscription;
  }

  private take(frame: Frame): void {
    const { userId } = this.me.value;
    if (frame.type === 'snapshot') {
      this.clockOffsetMs = Date.parse(frame.time) - Date.now();
      this.affiliations.set(frame.users.find((user) => user.userId === userId)?.affiliations ?? []);
    }
    this.picture.set(
      after(
        this.picture.value,
        frame.type === 'snapshot' && !seesAll(this.me.value) ? this.followed(frame) : frame,
      ),
    );
    // What a user may see has changed.
    if (frame.type === 'affiliation.changed' && (frame.userId ?? userId) === userId) this.reload();
  }

  /** Nothing more will be heard of the other groups, so what is known of them now would go stale unnoticed. */
  private followed(snapshot: Snapshot): Snapshot {
    const isFollowed = ({ groupId }: { groupId?: string }): boolean =>
      !groupId || this.affiliations.value.includes(groupId);
    const groups = snapshot.groups.map((group) =>
      isFollowed(group) ? group : { ...group, emergency: null, imminentPeril: null },
    );
    return { ...snapshot, groups, calls: snapshot.calls.filter(isFollowed) };
  }

  /** The directory sends no notifications, so this asks. */
  private async refreshRights(): Promise<void> {
    if (this.connection.value.status !== 'live') return;
    const [was, is] = [this.me.value, await this.api.me()];
    if (JSON.stringify(was) !== JSON.stringify(is)) this.me.set(is);
    if (JSON.stringify(was.groups) !== JSON.stringify(is.groups)) this.reload();
    const ending = !this.api.options.renewToken && Date.parse(is.expiresAt) - this.now() < expiryWarningMs;
    if (ending) this.connection.set({ ...this.connection.value, expiresAt: is.expiresAt });
  }
}
