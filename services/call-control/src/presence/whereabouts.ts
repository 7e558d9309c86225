import { accept, refuse, type Answer, type By, type CallControlFact, type Location } from '@mcptt/contracts';
import { Journal, pause } from '@mcptt/event-store';
import { ServiceContext } from '@mcptt/runtime';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Commands } from '../commands.js';
import { recordWhereabouts } from '../rules/procedures/location-and-contact.js';
import { profileOf, type State } from '../state/state.js';
import { Presence } from './presence.js';

const turnMs = 250;
const longestSleepMs = 60_000;

/** Brings the record up to what memory knows, for users with an open state. Every copy tries, and one finds it done. */
@Injectable()
export class Whereabouts implements OnApplicationBootstrap {
  constructor(
    private readonly service: ServiceContext,
    private readonly journal: Journal<State, CallControlFact>,
    private readonly commands: Commands,
    private readonly presence: Presence,
  ) {}

  onApplicationBootstrap(): void {
    this.service.workers.start('whereabouts', async (signal) => {
      await this.journal.until((state) => !state.watched.isEmpty(), longestSleepMs, signal);
      await pause(turnMs, signal);
      if (!signal.aborted)
        await this.commands.reactIfDue((draft) => recordWhereabouts(draft, draft.state.watched.keys()));
    });
  }

  async report({ caller, userId, location }: By<{ userId: string; location: Location }>): Answer<null> {
    if (caller.userId !== userId) return refuse('not-authorised', `Only ${userId} may say where they are.`);
    const isKnown = (state: State): boolean => profileOf(state, userId) !== null;
    if (!isKnown(this.journal.state) && !isKnown(await this.journal.current()))
      return refuse('not-found', `There is no user ${userId}.`);
    await this.presence.locate(userId, location);
    await this.commands.reactIfDue((draft) => recordWhereabouts(draft, [userId]));
    return accept(null);
  }
}
