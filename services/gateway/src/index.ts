export { Tokens } from './auth/tokens.js';
export { startGateway, type Gateway } from './start.js';
export { TokensModule } from './tokens.module.js';
