import { parentPort, workerData } from 'node:worker_threads';
import { encodeFile } from './speech.js';

parentPort?.postMessage(encodeFile(workerData as string));
