export { Behaviour } from './behaviour.js';
export { startSimulatedPcf, type SimulatedPcfOptions } from './servers.js';
