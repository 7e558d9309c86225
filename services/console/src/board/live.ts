import type {
  Client,
  Frame,
  Identity,
  Snapshot,
  Subscription,
  SubscriptionStatus,
} from '@mcptt/client/public';
import { Store } from '../shared/store.js';
import { after, blank, raisesOf, worthACard, type Ended, type OpenState, type Picture } from './picture.js';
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

/** The connection behind the board. Each time it is made, it starts from a snapshot. */
export class Live {
  readonly picture = new Store(blank);
  readonly connection = new Store<Connection>({ status: 'connecting' });
  /** What the dispatcher has silenced the alarm for. It outlasts a reload. */
  readonly seen = new Store(new Set(JSON.parse(sessionStorage.getItem(seenKey) ?? '[]') as string[]));
  /** States that ended while their alarm was still on. */
  readonly missed = new Store<Ended[]>([]);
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

  /** Those of its initiators for whom the alarm has not been silenced. */
  newcomers(state: OpenState): string[] {
    const raises = raisesOf(state);
    return state.initiators.filter((_, index) => !this.seen.value.has(raises[index] ?? ''));
  }

  isNew(state: OpenState): boolean {
    return this.newcomers(state).length > 0;
  }

  markSeen(states: OpenState[]): void {
    // With it goes the user's own emergency, which has no card of its own yet.
    const initiators = new Set(
      states.flatMap((state) => (state.kind === 'imminent-peril' ? [] : state.initiators)),
    );
    const own = this.picture.value.open.filter(
      ({ kind, initiator }) => kind === 'user-emergency' && initiators.has(initiator),
    );
    this.keepSeen([...this.seen.value, ...[...states, ...own].flatMap(raisesOf)]);
  }

  private keepSeen(raises: string[]): void {
    sessionStorage.setItem(seenKey, JSON.stringify(raises));
    this.seen.set(new Set(raises));
  }

  /** An alarm that nobody silenced must not clear itself, and whoever withdraws and raises again is news again. */
  private noteEndings(before: Picture): void {
    const { open, ended } = this.picture.value;
    const ringing = new Set(
      worthACard(before.open)
        .filter((state) => this.isNew(state))
        .map((state) => state.episodeId),
    );
    const isSuperseded = ({ kind, groupId }: Ended): boolean =>
      kind === 'imminent-peril' &&
      open.some((other) => other.kind === 'group-emergency' && other.groupId === groupId);
    const missed = ended.filter(
      (state) =>
        !before.ended.includes(state) &&
        ringing.has(state.episodeId) &&
        state.by !== this.me.value.userId &&
        !isSuperseded(state) &&
        this.follows(state),
    );
    if (missed.length > 0) this.missed.set([...missed, ...this.missed.value].slice(0, 1_000));

    const standing = open.flatMap(raisesOf).filter((raise) => this.seen.value.has(raise));
    if (standing.length < this.seen.value.size) this.keepSeen(standing);
  }

  /** Without a role, a user hears nothing of the groups they are not affiliated to. */
  follows({ groupId }: { groupId?: string }): boolean {
    return !groupId || seesAll(this.me.value) || this.affiliations.value.includes(groupId);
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
    const before = this.picture.value;
    this.picture.set(after(before, frame.type === 'snapshot' ? this.followed(frame) : frame));
    if (this.picture.value.open !== before.open) this.noteEndings(before);
    // What a user may see has changed.
    if (frame.type === 'affiliation.changed' && (frame.userId ?? userId) === userId) this.reload();
  }

  /** Nothing more will be heard of the other groups, so what is known of them now would go stale unnoticed. */
  private followed(snapshot: Snapshot): Snapshot {
    const groups = snapshot.groups.map((group) =>
      this.follows(group) ? group : { ...group, emergency: null, imminentPeril: null },
    );
    return { ...snapshot, groups, calls: snapshot.calls.filter((call) => this.follows(call)) };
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
