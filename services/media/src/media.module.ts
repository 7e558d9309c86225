import { Revocations, serviceProviders, type Host } from '@mcptt/runtime';
import { Module, type DynamicModule } from '@nestjs/common';
import { Calls } from './calls.js';
import { Media } from './media.js';
import { ownershipMigration } from './ownership.js';
import { Reporter } from './reporter.js';
import { UdpPort } from './udp-port.js';

@Module({ providers: [Media, Calls, Reporter, Revocations, UdpPort] })
export class MediaModule {
  static readonly api = Media;
  static readonly migrations = [ownershipMigration];

  static on(host: Host): DynamicModule {
    return {
      module: MediaModule,
      providers: serviceProviders(host, 'media', { migrations: MediaModule.migrations }),
    };
  }
}
