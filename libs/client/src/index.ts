export { eventually } from './eventually.js';
export * from './public.js';
export { raisesIn, raisesOf } from './raises.js';
export { RecentMap } from './recent-map.js';
export { SimulatedRadio } from './simulated-radio.js';
export { NotificationStream } from './stream.js';
export { offerOf, readAnswer, Voice, type VoiceOptions } from './voice.js';
