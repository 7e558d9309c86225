import { ProblemError, type Problem } from '@mcptt/contracts';
import { describeError, describeOutage, isPermanent } from '@mcptt/event-store';
import type { Logger } from 'pino';

/** What to tell a caller about an error. Its inner cause goes to the log alone. */
export function problemOf(error: unknown, logger: Logger): Problem {
  if (isPermanent(error)) {
    logger.error({ err: error }, 'a request failed on a defect');
    return {
      code: 'internal',
      detail: "The request failed on a fault of the server's; its log has the cause.",
    };
  }
  if (error instanceof ProblemError) return error.problem;
  logger.warn({ cause: describeError(error) }, 'a request failed on an outage');
  return {
    code: 'unavailable',
    detail: `${describeOutage(error)} The request may have taken effect: repeat it with the same Idempotency-Key.`,
  };
}
