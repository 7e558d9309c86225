import {
  excerpt,
  positionOf,
  type CloudEvent,
  type Gap,
  type LogSummary,
  type Publisher,
} from '@mcptt/contracts';
import { describeError, pause, type Work } from '@mcptt/event-store';
import type { Endpoint, Message, Subscription } from '../transport.js';
import { Ledger, type Standing } from './ledger.js';

export const intakeMs = {
  save: 200,
  look: 1_500,
  /** A gap is filled at the second look if the broker has nothing more to bring, and otherwise after this. */
  patience: 8_000,
  /** How long a source's events wait at a first start, for word of which installation they should be from. */
  introduction: 15_000,
  foreignWarning: 600_000,
};

/**
 * One source's events on their way from Kafka to a consumer. The source's log has the last word: an event of another
 * installation is not believed, and one that was published and has not come is fetched from there.
 */
export class Intake {
  private readonly ledger: Ledger;
  private readonly startedAt = performance.now();
  private installation?: string;
  private summary?: LogSummary;
  /** The first missing position, since when it has been that, and how far the log had been published then. */
  private stuck?: { after: number; since: number; published: number };
  private missing = 0;
  private foreignAt = -Infinity;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly subscription: Subscription,
    private readonly source: Publisher,
    /** How many records the broker has yet to bring. */
    private readonly lag: () => Promise<number>,
    private readonly ms = intakeMs,
  ) {
    this.ledger = new Ledger(endpoint.database, source);
  }

  async receive(messages: Message[]): Promise<void> {
    if (!this.installation) await this.introduce();
    await this.ledger.note(async () => {
      const believed: CloudEvent[] = [];
      await this.subscription.receive(this.source, messages, (event) => {
        if (!this.believes(event)) return false;
        believed.push(event);
        return true;
      });
      return believed;
    });
  }

  async gap(): Promise<Gap> {
    return { source: this.source, missing: this.missing, ...(await this.ledger.recovered()) };
  }

  readonly keepLedger: Work = async (signal) => {
    await this.ledger.noted.until(() => this.ledger.hasUnsaved, 60_000, signal);
    await pause(this.ms.save, signal);
    await this.ledger.save();
  };

  readonly fillGaps: Work = async (signal, healthy) => {
    if (performance.now() - this.foreignAt > this.ms.foreignWarning)
      this.endpoint.warnings.delete(`foreign events of ${this.source}`);
    const { published, since } = await this.describe();
    await this.ledger.save();
    const standing = await this.ledger.standing(published);
    const upTo = await this.overdueUpTo(standing, published, since);
    if (upTo > 0) await this.fill(upTo, since, signal, healthy);
    if (upTo > 0 || standing.unsettled) {
      await this.subscription.settle?.();
      await this.ledger.settle();
    }
    await pause(this.ms.look, signal);
  };

  private async describe(): Promise<LogSummary> {
    this.installation ??= await this.ledger.open();
    const summary = (this.summary = await this.endpoint.logs.describe(this.source));
    if (summary.installation !== this.installation) await this.ledger.keepInstallation(summary.installation);
    this.installation = summary.installation;
    return summary;
  }

  /** A source whose log cannot be reached at all has to be taken on trust, and `mcptt status` says so. */
  private async introduce(): Promise<void> {
    if (performance.now() - this.startedAt > this.ms.introduction) return;
    await this.describe().catch((cause: unknown) => {
      if (!this.installation)
        throw new Error(`waiting for the log of ${this.source}: ${describeError(cause)}`, { cause });
    });
  }

  /** Events from before there were ids could be anyone's, so ours among them are fetched from the log instead. */
  private believes(event: CloudEvent): boolean {
    if (!this.installation || event.installation === this.installation) return true;
    if (event.installation === undefined && positionOf(event) <= (this.summary?.since ?? Infinity))
      return false;

    const { warnings, logger, tally } = this.endpoint;
    const name = `foreign events of ${this.source}`;
    const whose = event.installation
      ? `installation ${excerpt(event.installation)}`
      : 'an older installation';
    const warning = `Events of ${whose} come on this one's topic, and are not believed. Give each its own MCPTT_SITE.`;
    if (!warnings.has(name)) logger.warn({ source: this.source }, warning);
    warnings.set(name, warning);
    this.foreignAt = performance.now();
    tally('foreign', this.source, 1);
    return false;
  }

  /** Up to which position what is missing is not to be waited for any longer; or 0. */
  private async overdueUpTo({ first }: Standing, published: number, since: number): Promise<number> {
    if (!first || first.after !== this.stuck?.after) {
      this.stuck = first && { after: first.after, since: performance.now(), published };
      this.missing = 0;
      return first && first.after < since ? since : 0;
    }
    const hasWaited = performance.now() - this.stuck.since >= this.ms.patience;
    return hasWaited || (await this.lag().catch(() => 1)) === 0
      ? Math.min(this.stuck.published, published)
      : 0;
  }

  private async fill(upTo: number, since: number, signal: AbortSignal, healthy: () => void): Promise<void> {
    const { logs, logger, tally } = this.endpoint;
    let total = 0;
    for (let after = 0; !signal.aborted;) {
      const { first, missing } = await this.ledger.standing(upTo);
      this.missing = upTo > since ? missing : 0;
      // What was just handled is missing again if its note was lost. That waits for the next look.
      if (!first || first.after < after) break;
      const read = (await logs.read(this.source, first.after)).filter((event) => positionOf(event) <= upTo);
      if (read.length === 0)
        throw new Error(`the log of ${this.source} ends before position ${first.after + 1}`);
      const { events, reused } = await this.ledger.lacking(read);
      await this.ledger.note(() => this.subscription.receive(this.source, events).then(() => events));

      const recovered = events.map(positionOf).filter((at) => at > since && !reused.has(at)).length;
      await this.ledger.save({ recovered });
      tally('recovered', this.source, recovered);
      total += recovered;
      after = first.after + 1;
      healthy();
    }
    if (total > 0)
      logger.warn(
        { source: this.source, events: total },
        'events that Kafka did not bring were fetched from the log',
      );
  }
}
