import { Revocations } from '@mcptt/runtime';
import { Admission } from './admission/admission.js';
import { RateLimit } from './admission/rate-limit.js';
import { Authenticator } from './callers/authenticator.js';
import { Provider } from './callers/provider.js';
import { Hub } from './notices/hub.js';

/** A front's module also provides an `Issuer`, and a journal for the callers that it turns away. */
export const frontProviders = [Admission, RateLimit, Authenticator, Provider, Revocations, Hub];
