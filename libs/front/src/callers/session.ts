import { ProblemError, type Caller, type Role } from '@mcptt/contracts';

/** What a token says, whoever signed it. */
export interface Claims {
  sub: string;
  roles: Role[];
  exp: number;
}

export interface Session {
  caller: Caller;
  /** When the token lapses, in milliseconds since 1970. */
  expiresAt: number;
}

export function unauthenticated(detail: string): ProblemError {
  return new ProblemError({ code: 'unauthenticated', detail });
}
