export type { TokenOffice } from './auth/token-office.js';
export { Tokens } from './auth/tokens.js';
export { startGateway, type Gateway } from './start.js';
export { gatewayMigrations, TokensModule } from './tokens.module.js';
