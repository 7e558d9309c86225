export { parkingSubscription, type Consumer, type EventOf } from './consumer.js';
export { Lease } from './lease.js';
export { messagingMigration } from './migrations.js';
export { openTransport } from './open-transport.js';
export { countParked, discardParked, listParked, retryParked } from './parked.js';
export { reactOnce } from './react.js';
export type { Endpoint, KafkaSettings, Subscription, Transport } from './transport.js';
