import { providerKeysMigration } from '@mcptt/front';
import { journalProviders, signingKeyMigration, type Host } from '@mcptt/runtime';
import { Module, type DynamicModule, type Provider } from '@nestjs/common';
import { Tokens } from './auth/tokens.js';

export const gatewayMigrations = [signingKeyMigration, providerKeysMigration];

/** The gateway logs the tokens it issues and the callers it turns away. It folds no state from them. */
export function tokenProviders(host: Host): Provider[] {
  const model = { version: 1, initial: {}, evolve: (state: object): object => state };
  return [...journalProviders(host, 'gateway', model, gatewayMigrations), Tokens];
}

/** The issuer alone, for an operator who has the database and as yet no token. */
@Module({})
export class TokensModule {
  static on(host: Host): DynamicModule {
    return { module: TokensModule, providers: tokenProviders(host) };
  }
}
