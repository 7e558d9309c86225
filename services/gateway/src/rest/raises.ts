import { CallType, ProblemError, raiseTypeOf } from '@mcptt/contracts';
import type { CallControlApi, Caller, Outcome } from '@mcptt/contracts';
import { within } from '@mcptt/event-store';

const recordWithinMs = 1_000;

/** What was read from a request's body. A raise that cannot be read is an alarm all the same (rule 20). */
export async function orAlarm<T>(
  read: Outcome<T>,
  calls: CallControlApi,
  { caller, request, body }: { caller: Caller; request: string; body: unknown },
): Promise<T> {
  if (read.ok) return read.value;
  const { problem } = read;
  const attempt = {
    request,
    requestedType: CallType.safeParse((body as { type?: unknown } | null)?.type).data,
  };
  if (!raiseTypeOf(attempt)) throw new ProblemError(problem);
  const recorded = calls.refuseRaise({ caller, attempt, problem }).catch(() => undefined);
  const refusal = await within(recordWithinMs, recorded);
  throw new ProblemError({ ...problem, flowId: refusal?.ok === false ? refusal.problem.flowId : undefined });
}
