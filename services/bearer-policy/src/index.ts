export { BearerPolicyModule } from './bearer-policy.module.js';
