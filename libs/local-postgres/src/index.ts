export { findLocalPostgres, startLocalPostgres, type LocalPostgres } from './server.js';
export { freePort } from './free-port.js';
export { startWatched, type WatchedProcess } from './watched.js';
