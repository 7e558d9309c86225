import { journalProviders, type Host } from '@mcptt/runtime';
import { Module, type DynamicModule } from '@nestjs/common';
import { CallControl } from './call-control.js';
import { Commands } from './commands.js';
import { endedCallsMigration } from './ended-calls.js';
import { Floors } from './media/floors.js';
import { Rosters } from './media/rosters.js';
import { Feed } from './notices/feed.js';
import { OffNetwork } from './off-network.js';
import { Presence } from './presence/presence.js';
import { Whereabouts } from './presence/whereabouts.js';
import { Queries } from './queries.js';
import { Reactions } from './reactions.js';
import { RevocationFeed } from './revocation-feed.js';
import { restate } from './rules/restate.js';
import { model } from './state/model.js';
import { Telemetry } from './telemetry.js';

@Module({
  providers: [
    CallControl,
    Commands,
    Queries,
    Feed,
    RevocationFeed,
    Floors,
    Rosters,
    OffNetwork,
    Presence,
    Whereabouts,
    Reactions,
    Telemetry,
  ],
})
export class CallControlModule {
  static readonly api = CallControl;
  static readonly migrations = [endedCallsMigration];

  static on(host: Host): DynamicModule {
    return {
      module: CallControlModule,
      providers: journalProviders(host, 'call-control', { ...model, restate }, CallControlModule.migrations),
    };
  }
}
