export { idempotency, originOf } from './commands.js';
export { problemOf } from './failures.js';
export { serveHealth } from './health-server.js';
export { Host } from './host.js';
export { cannotListen, checkAddress, formatAddress, type Address } from './listening.js';
export { createLogger, nestOptions } from './logging.js';
export { journalProviders, ServiceContext, serviceProviders } from './service-context.js';
export { defaultPorts, Port, readSetting, readSettings, wholeNumber, type Settings } from './settings.js';
