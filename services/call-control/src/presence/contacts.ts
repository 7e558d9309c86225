/** Who is connected to which front, as the fronts have reported it. It is told of time by `tick`, and has no clock. */
import type { ContactReport } from '@mcptt/contracts';

/** A front that stays silent for so many ticks is dead; and one that is alive has reported within so many. */
export const leaseTicks = 6;

interface Front {
  users: Set<string>;
  /** Undefined once a report has been missed, until the front starts afresh. */
  serial?: number;
  /** While it starts afresh: those of `users` whom it has yet to name again. */
  unconfirmed?: Set<string>;
  silentTicks: number;
}

export class Contacts {
  private readonly fronts = new Map<string, Front>();
  private ticks = 0;

  /** `isAlone`: there can be one front only, so nobody else need be waited for. */
  constructor(
    private readonly isAlone: boolean,
    private readonly onChange: (userId: string, online: boolean) => void,
  ) {}

  /** Undefined if a front that we have not heard out might have them. */
  isInContact(userId: string): boolean | undefined {
    let isKnown = this.ticks >= leaseTicks || (this.isAlone && this.fronts.size > 0);
    for (const { users, serial, unconfirmed } of this.fronts.values()) {
      if (serial === undefined || unconfirmed) isKnown = false;
      if (serial !== undefined && users.has(userId) && !unconfirmed?.has(userId)) return true;
    }
    return isKnown ? false : undefined;
  }

  /** Whether the report followed on from the last. If not, the front must start afresh. */
  take({ frontId, serial, online, offline, more }: ContactReport): boolean {
    const front = this.fronts.get(frontId) ?? { users: new Set<string>(), silentTicks: 0 };
    this.fronts.set(frontId, front);
    front.silentTicks = 0;
    if (serial === 0) front.unconfirmed = new Set(front.users);
    front.serial = serial === 0 || serial - 1 === front.serial ? serial : undefined;
    if (front.serial === undefined) return false;

    for (const userId of online) this.change(front, userId, true);
    for (const userId of [...offline, ...(more ? [] : (front.unconfirmed ?? []))])
      this.change(front, userId, false);
    if (!more) front.unconfirmed = undefined;
    return true;
  }

  /** Gives the fronts that have been silent for too long. */
  tick(): string[] {
    this.ticks++;
    return [...this.fronts].flatMap(([frontId, front]) => (++front.silentTicks >= leaseTicks ? frontId : []));
  }

  drop(frontId: string): void {
    const front = this.fronts.get(frontId);
    for (const userId of front?.users ?? []) if (front) this.change(front, userId, false);
    this.fronts.delete(frontId);
  }

  /** Reports may have been missed, even from fronts that we have never heard of. */
  doubt(): void {
    this.ticks = 0;
    for (const front of this.fronts.values()) Object.assign(front, { serial: undefined, silentTicks: 0 });
  }

  private change(front: Front, userId: string, online: boolean): void {
    const isElsewhere = [...this.fronts.values()].some((other) => other !== front && other.users.has(userId));
    if (front.users.has(userId) !== online && !isElsewhere) this.onChange(userId, online);
    front.unconfirmed?.delete(userId);
    if (online) front.users.add(userId);
    else front.users.delete(userId);
  }
}
