import { journalProviders, type Host } from '@mcptt/runtime';
import { Module, type DynamicModule } from '@nestjs/common';
import { BearerPolicyService } from './bearer-policy.js';
import { evolve, initialState } from './rules/state.js';

@Module({ providers: [BearerPolicyService] })
export class BearerPolicyModule {
  static readonly api = BearerPolicyService;

  static on(host: Host): DynamicModule {
    const model = { version: 1, initial: initialState, evolve };
    return { module: BearerPolicyModule, providers: journalProviders(host, 'bearer-policy', model) };
  }
}
