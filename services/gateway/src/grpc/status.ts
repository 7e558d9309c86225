import { Metadata, status, type StatusObject } from '@grpc/grpc-js';
import { problemStatus, type Problem, type ProblemCode } from '@mcptt/contracts';

const codes: Record<ProblemCode, status> = {
  'invalid-request': status.INVALID_ARGUMENT,
  unauthenticated: status.UNAUTHENTICATED,
  'not-authorised': status.PERMISSION_DENIED,
  'not-a-member': status.PERMISSION_DENIED,
  'not-affiliated': status.PERMISSION_DENIED,
  'not-found': status.NOT_FOUND,
  'not-in-progress': status.FAILED_PRECONDITION,
  'no-target-group': status.FAILED_PRECONDITION,
  conflict: status.FAILED_PRECONDITION,
  'too-large': status.RESOURCE_EXHAUSTED,
  'idempotency-key-reused': status.INVALID_ARGUMENT,
  'rate-limited': status.RESOURCE_EXHAUSTED,
  internal: status.INTERNAL,
  overloaded: status.UNAVAILABLE,
  'no-resources': status.RESOURCE_EXHAUSTED,
  unavailable: status.UNAVAILABLE,
};

/** Clients refuse trailers beyond 8 KiB. */
const mostFaults = 5;

/** The trailers hold what REST has in its body. */
export function statusOf({ code, detail, field, flowId, faults }: Problem): StatusObject {
  const metadata = new Metadata();
  metadata.set('mcptt-code', code);
  metadata.set('mcptt-status', String(problemStatus[code]));
  metadata.set(
    'mcptt-problem-bin',
    Buffer.from(JSON.stringify({ code, detail, field, flowId, faults: faults?.slice(0, mostFaults) })),
  );
  if (problemStatus[code] === 429 || problemStatus[code] === 503) metadata.set('retry-after', '1');
  return { code: codes[code], details: detail, metadata };
}
