import type { ProblemCode, ProblemDetails, Raise } from '@mcptt/contracts';

/** The system answered, and said no. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly code: ProblemCode;

  constructor(readonly problem: ProblemDetails) {
    super(`${problem.status} ${problem.code}: ${problem.detail}`);
    this.code = problem.code;
  }

  /** If a cancel was refused because its `seenFlowId` is not the latest raise: the one that is. */
  get laterRaise(): Pick<Raise, 'flowId' | 'userId' | 'raisedAt'> | undefined {
    if (this.code !== 'conflict' || this.problem.field !== 'seenFlowId') return undefined;
    const [, flowId, userId, raisedAt] = /: (\S+), by (\S+) at (\S+)\.$/.exec(this.problem.detail) ?? [];
    return flowId && userId && raisedAt ? { flowId, userId, raisedAt } : undefined;
  }
}

/** No answer came, so the request may or may not have taken effect. */
export class ConnectionError extends Error {
  override readonly name = 'ConnectionError';
}
