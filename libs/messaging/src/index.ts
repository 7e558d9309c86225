export { parkingSubscription, type Consumer, type EventOf } from './consumer.js';
export { Lease } from './lease.js';
export { allLogs, logsIn, type Logs } from './logs.js';
export { consumedMigration, messagingMigration } from './migrations.js';
export { openTransport } from './open-transport.js';
export { countParked, discardParked, findParked, listParked, retryParked } from './parked.js';
export { reactOnce } from './react.js';
export { serverRun } from './server-run.js';
export type { Endpoint, KafkaSettings, Subscription, Transport } from './transport.js';
