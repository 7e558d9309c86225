import { ProblemError, type Caller, type Problem, type Role } from '@mcptt/contracts';

/** What a token says, whoever signed it. */
export interface Claims {
  sub: string;
  roles: Role[];
  exp: number;
  /** The time by which a revocation judges it, in milliseconds since 1970. */
  issuedAt: number;
  /** What its holder must do once it is revoked, if that is more than to get another. */
  remedy?: string;
}

export interface Session {
  caller: Caller;
  /** When the token lapses, in milliseconds since 1970. */
  expiresAt: number;
  /** Whatever outlasts the moment of its authentication asks again. */
  isRevoked(): boolean;
}

export const revoked: Problem = { code: 'unauthenticated', detail: 'The token has been revoked.' };

export function unauthenticated(detail: string): ProblemError {
  return new ProblemError({ code: 'unauthenticated', detail });
}

/** The refusal of a token that was good once: it has expired, or been revoked. */
export class Lapsed extends ProblemError {
  constructor(detail = 'The token has expired.') {
    super({ code: 'unauthenticated', detail });
  }
}
