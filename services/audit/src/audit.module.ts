import { serviceProviders, type Host } from '@mcptt/runtime';
import { Module, type DynamicModule } from '@nestjs/common';
import { Audit } from './audit.js';
import { auditMigration, EpisodeEntity } from './schema.js';

@Module({ providers: [Audit] })
export class AuditModule {
  static readonly api = Audit;

  static on(host: Host): DynamicModule {
    const storage = { migrations: [auditMigration], entities: [EpisodeEntity] };
    return { module: AuditModule, providers: serviceProviders(host, 'audit', storage) };
  }
}
