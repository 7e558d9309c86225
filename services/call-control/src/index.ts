export { CallControlModule } from './call-control.module.js';
