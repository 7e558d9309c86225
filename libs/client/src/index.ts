export { ApiError, Client, path, type Reply } from './client.js';
export { eventually } from './eventually.js';
export { SimulatedRadio } from './simulated-radio.js';
export { NotificationStream } from './stream.js';
