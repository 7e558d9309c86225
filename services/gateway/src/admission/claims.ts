/** What a request claims to be, read before it is validated. */
import { CallType, fullId, type Claim } from '@mcptt/contracts';

type Fields = Partial<Record<string, string>>;
type Reader = (fields: Fields, type: CallType) => Claim | undefined;

const call: Reader = ({ groupId, callId, to: callee }, type) =>
  type === 'normal' ? undefined : { to: 'call', type, groupId, callId, callee };
const cancel: Reader = ({ groupId, callId, userId }) => ({ to: 'cancel', groupId, callId, userId });

/** By route: how to read it, and which fields of its body count. Any other would let a request pose as another. */
const routes = new Map<string, [Reader, ...string[]]>([
  ['/v1/group-calls', [call, 'groupId']],
  ['/v1/private-calls', [(fields, type) => (fields.to ? call(fields, type) : undefined), 'to']],
  ['/v1/calls/:callId/upgrade', [call]],
  ['/v1/alerts', [({ groupId }) => ({ to: 'alert', groupId }), 'groupId']],
  ['/v1/groups/:groupId/imminent-peril/cancel', [cancel]],
  ['/v1/groups/:groupId/emergency/cancel', [cancel]],
  ['/v1/calls/:callId/emergency/cancel', [cancel]],
  ['/v1/users/:userId/emergency/cancel', [cancel]],
]);

export function claimOf(route: string, params: Fields, body: unknown, domain: string): Claim | undefined {
  const [read, ...names] = routes.get(route) ?? [];
  const given = (body ?? {}) as Record<string, unknown>;
  const texts = [...Object.entries(params), ...names.map((name) => [name, given[name]] as const)].flatMap(
    ([name, value]) =>
      typeof value === 'string' ? [[name, name === 'callId' ? value : fullId(value, domain)]] : [],
  );
  return read?.(Object.fromEntries(texts) as Fields, CallType.safeParse(given.type).data ?? 'normal');
}
