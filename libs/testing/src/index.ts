export { freePort } from '@mcptt/local-postgres';
export { findBrowser, launchBrowser } from './browser.js';
export { Command } from './command.js';
export { temporaryFolder, workspaceRoot } from './folders.js';
export { kafkaClient, kafkaObstacle, startKafka, type TestKafka } from './kafka.js';
export { canMakeNamespaces, isolatedHosts } from './namespaces.js';
export { startPcf, type TestPcf } from './pcf.js';
export { createDatabase, runSql, startPostgres, type TestPostgres } from './postgres.js';
export { DistributedSystem, startSystem, unforgiving, type Mode, type System } from './system.js';
