export * from './arbiter.js';
export * from './binding.js';
export * from './codec.js';
export * from './floor.js';
export * from './link.js';
export * from './messages.js';
export * from './participant.js';
export { isRtcp } from './rtcp-app.js';
export * from './rtp.js';
