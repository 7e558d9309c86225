export { countParked, parkingSubscription, type Consumer, type EventOf } from './consumer.js';
export { Lease } from './lease.js';
export { messagingMigration } from './migrations.js';
export { openTransport } from './open-transport.js';
export { reactOnce } from './react.js';
export type { Endpoint, Transport } from './transport.js';
