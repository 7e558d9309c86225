import { journalProviders, type Host } from '@mcptt/runtime';
import { Module, type DynamicModule } from '@nestjs/common';
import { GroupManagement } from './group-management.js';
import { emptyDirectory, evolve } from './rules/directory.js';

@Module({ providers: [GroupManagement] })
export class GroupManagementModule {
  static readonly api = GroupManagement;

  static on(host: Host): DynamicModule {
    const model = { version: 2, initial: emptyDirectory, evolve };
    return { module: GroupManagementModule, providers: journalProviders(host, 'group-management', model) };
  }
}
