import type { Claims } from './session.js';

/** The `iss` of our own tokens. */
export const issuerName = 'mcptt';

/** The built-in issuer, as far as a front needs it. */
export abstract class Issuer {
  abstract verify(token: string): Promise<Claims>;
}
