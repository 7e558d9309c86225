/** What a request claims to be, read before it is validated. */
import { CallType, fullId, type Claim } from '@mcptt/contracts';

/** The requests that may have precedence. */
export type UrgentRequest = 'group-call' | 'private-call' | 'upgrade' | 'alert' | 'cancel';

export type Fields = Partial<Record<string, string>>;
type Reader = (fields: Fields, type: CallType) => Claim | undefined;

const call: Reader = ({ groupId, callId, to: callee }, type) =>
  type === 'normal' ? undefined : { to: 'call', type, groupId, callId, callee };

/** How to read each, and which fields of its body count. Any other would let a request pose as another. */
const readers: Record<UrgentRequest, [Reader, ...string[]]> = {
  'group-call': [call, 'groupId'],
  'private-call': [(fields, type) => (fields.to ? call(fields, type) : undefined), 'to'],
  upgrade: [call],
  alert: [({ groupId }) => ({ to: 'alert', groupId }), 'groupId'],
  cancel: [({ groupId, callId, userId }) => ({ to: 'cancel', groupId, callId, userId })],
};

/** `target` has the ids to which the request is addressed. */
export function claimOf(
  request: UrgentRequest,
  target: Fields,
  body: unknown,
  domain: string,
): Claim | undefined {
  const [read, ...names] = readers[request];
  const given = (body ?? {}) as Record<string, unknown>;
  const texts = [...Object.entries(target), ...names.map((name) => [name, given[name]] as const)].flatMap(
    ([name, value]) =>
      typeof value === 'string' ? [[name, name === 'callId' ? value : fullId(value, domain)]] : [],
  );
  return read(Object.fromEntries(texts) as Fields, CallType.safeParse(given.type).data ?? 'normal');
}
