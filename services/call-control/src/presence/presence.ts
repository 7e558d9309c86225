import { accept, fixOf, newerFix, refuse } from '@mcptt/contracts';
import type { Answer, CallControlFact, ContactReport, Fix, Location, UserState } from '@mcptt/contracts';
import { Channel, Journal, pause } from '@mcptt/event-store';
import { Host, ServiceContext } from '@mcptt/runtime';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { profileOf, type State } from '../state/state.js';
import { userView } from '../state/views.js';
import { fixOn } from '../state/watching.js';
import { Contacts } from './contacts.js';

type Message =
  | { kind: 'report'; report: ContactReport }
  | { kind: 'missed' | 'dead'; frontId: string }
  | { kind: 'fix'; userId: string; fix: Fix };

const tickMs = 1_000;

/**
 * Everyone's contact and latest position, in memory alone. A front's report reaches any one copy, which passes it
 * to all of them, itself included, so that they take the same reports in the same order.
 */
@Injectable()
export class Presence implements OnApplicationBootstrap {
  private readonly contacts: Contacts;
  private readonly channel: Channel<Message>;
  /** Both only of users in the directory, which bounds them. */
  private readonly changedAt = new Map<string, string>();
  private readonly fixes = new Map<string, Fix>();
  /** Fronts of which some copy has missed a report. */
  private readonly missed = new Set<string>();

  constructor(
    host: Host,
    private readonly service: ServiceContext,
    private readonly journal: Journal<State, CallControlFact>,
  ) {
    // A database that we were pointed at may serve other copies too.
    const { databaseUrl } = host.settings;
    this.contacts = new Contacts(!databaseUrl, (userId) => {
      if (profileOf(journal.state, userId)) this.changedAt.set(userId, new Date().toISOString());
    });
    this.channel = new Channel<Message>('presence', databaseUrl, {
      take: (message) => this.take(message),
      interrupted: () => {
        this.contacts.doubt();
        // Or our word that we had missed one might be the very message that was lost.
        this.missed.clear();
      },
    });
    journal.onChange(({ event, before, after }) => {
      const userId = 'userId' in event.data ? event.data.userId : undefined;
      const fix = userId && fixOn(after, userId);
      if (fix && fix !== fixOn(before, userId)) this.keep(userId, fix, event.time);
      if (event.type === 'mcptt.request.refused.v1' && event.actor && profileOf(after, event.actor))
        this.keep(event.actor, fixOf(event.data.location, event.time), event.time);
      if (event.type === 'mcptt.directory.user-applied.v1' && !event.data.user)
        this.forget(event.data.userId);
    });
  }

  onApplicationBootstrap(): void {
    this.channel.maintain(this.service.workers);
    this.service.workers.start('contact leases', async (signal) => {
      await pause(tickMs, signal);
      // No report gets through while the database is away, and that is not the fronts' silence.
      if (!this.channel.isFlowing) return;
      for (const frontId of this.contacts.tick()) await this.channel.send({ kind: 'dead', frontId });
    });
  }

  isInContact = (userId: string): boolean | undefined =>
    this.channel.isOpen ? this.contacts.isInContact(userId) : undefined;

  lastFix = (userId: string): Fix | undefined => this.fixes.get(userId);

  userState(state: State, userId: string): UserState {
    const online = this.isInContact(userId);
    return {
      ...userView(state, userId),
      contact: online === undefined ? undefined : { online, since: this.changedAt.get(userId) ?? null },
      location: newerFix(fixOn(state, userId), this.lastFix(userId), new Date().toISOString()),
    };
  }

  async report(report: ContactReport): Answer<{ again: boolean }> {
    if (!(await this.channel.send({ kind: 'report', report })))
      return refuse('unavailable', 'The report could not be passed to the other copies.');
    return accept({ again: this.missed.has(report.frontId) });
  }

  /** This copy has it at once. Another that misses it gets the next. */
  async locate(userId: string, location: Location): Promise<void> {
    const fix = fixOf(location, new Date().toISOString());
    if (!fix) return;
    this.keep(userId, fix);
    await this.channel.send({ kind: 'fix', userId, fix });
  }

  private take(message: Message): void {
    switch (message.kind) {
      case 'report': {
        const { frontId, serial } = message.report;
        if (serial === 0) this.missed.delete(frontId);
        if (this.contacts.take(message.report) || this.missed.has(frontId)) return;
        this.missed.add(frontId);
        return void this.channel.send({ kind: 'missed', frontId });
      }
      case 'missed':
        return void this.missed.add(message.frontId);
      case 'dead':
        this.missed.delete(message.frontId);
        return this.contacts.drop(message.frontId);
      case 'fix':
        return this.keep(message.userId, message.fix);
    }
  }

  private keep(userId: string, fix: Fix | undefined, now = new Date().toISOString()): void {
    const newest = newerFix(this.fixes.get(userId), fix, now);
    if (newest) this.fixes.set(userId, newest);
  }

  private forget(userId: string): void {
    this.fixes.delete(userId);
    this.changedAt.delete(userId);
  }
}
