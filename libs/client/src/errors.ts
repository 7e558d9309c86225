import type { ProblemCode, ProblemDetails } from '@mcptt/contracts';

/** The system answered, and said no. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly code: ProblemCode;

  constructor(readonly problem: ProblemDetails) {
    super(`${problem.status} ${problem.code}: ${problem.detail}`);
    this.code = problem.code;
  }

  /** If a cancel was refused because its `seenFlowId` is not the latest raise: the one that is. */
  get laterRaise(): ProblemDetails['laterRaise'] {
    return this.problem.laterRaise;
  }
}

/** No answer came, so the request may or may not have taken effect. */
export class ConnectionError extends Error {
  override readonly name = 'ConnectionError';
}
