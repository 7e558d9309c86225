export { ApiError, Client, ConnectionError, path, type Reply } from './client.js';
export { eventually } from './eventually.js';
export { SimulatedRadio } from './simulated-radio.js';
export { NotificationStream } from './stream.js';
export { offerOf, readAnswer, Voice, type VoiceOptions } from './voice.js';
