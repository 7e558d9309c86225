import type { Frame, Raised } from '@mcptt/contracts';
import { oneOf, readSetting } from '@mcptt/runtime/variables';
import { connect, connectAs, type ClientOptions } from '../connection.js';
import { Lifetime } from '../lifetime.js';
import { printable, show, warn } from '../output.js';

interface ActOptions extends ClientOptions {
  as?: string;
}

/** Enough for one request and its repeats. */
const borrowedTokenSeconds = 60;

const unabbreviated = (kind: string): string => (kind === 'peril' ? 'imminent-peril' : kind);

export async function raise(
  kind: string,
  groupId: string | undefined,
  options: ActOptions & { alias?: string },
): Promise<void> {
  const type = readSetting('The kind', unabbreviated(kind), oneOf('imminent-peril', 'emergency', 'alert'));
  const api = await connectAs(options.as, options, borrowedTokenSeconds);
  const request = { groupId, functionalAlias: options.alias };
  const result = await (type === 'alert' ? api.alert(request) : api.groupCall({ ...request, type }));
  show(options, result, () =>
    'alert' in result
      ? `Alert sent to ${result.alert.groupId ?? ''}: episode ${result.alert.id}`
      : `${result.call.groupId ?? ''} is in ${result.call.type}: episode ${result.call.raised?.episodeId ?? ''}`,
  );
  if (!options.json) warn(result.warnings);
}

export async function cancel(
  kind: string,
  id: string,
  options: ActOptions & { reason?: string; episode?: string },
): Promise<void> {
  const type = readSetting('The kind', unabbreviated(kind), oneOf('imminent-peril', 'emergency', 'user'));
  const api = await connectAs(options.as, options, borrowedTokenSeconds);
  const request = { reason: options.reason, episodeId: options.episode };
  const result = await (type === 'user'
    ? api.cancelUserEmergency(id, request)
    : api.cancel(id, type, request));
  show(options, result, () => {
    const { state } = result;
    if ('userId' in state) return `${state.userId} is no longer in emergency.`;
    const standing = type === 'emergency' ? state.emergency : state.imminentPeril;
    return standing
      ? `You have withdrawn, but ${state.groupId} stays in ${type}, raised by ${standing.initiators.join(', ')}.`
      : `${state.groupId} is no longer in ${type}.`;
  });
}

function describeRaised(name: string, raised: Raised | null | undefined): string[] {
  return raised ? [`${name} raised by ${raised.initiators.join(', ')} at ${raised.since}`] : [];
}

function linesOf(frame: Frame): string[] {
  if (frame.type === 'snapshot') {
    const open = [
      ...frame.groups.flatMap(({ groupId, emergency, imminentPeril }) => [
        ...describeRaised(`${groupId}: EMERGENCY`, emergency),
        ...describeRaised(`${groupId}: IMMINENT PERIL`, imminentPeril),
      ]),
      ...frame.calls.flatMap(({ to, raised }) =>
        to ? describeRaised(`call to ${to}: EMERGENCY`, raised) : [],
      ),
      ...frame.users.flatMap(({ userId, emergency }) =>
        emergency ? `${userId}: IN EMERGENCY since ${emergency.since}` : [],
      ),
      ...frame.alerts.map(({ groupId, to, userId }) => `${groupId ?? to ?? ''}: ALERT from ${userId}`),
    ];
    return [
      `${frame.time}  ${frame.groups.length} groups, ${frame.calls.length} calls, ${open.length} open states`,
      ...open.map((line) => `  ${line}`),
    ];
  }
  const { time, type, groupId, userId, by, call, state, cause } = frame;
  const inState = state?.emergency
    ? 'EMERGENCY'
    : state && 'imminentPeril' in state && state.imminentPeril
      ? 'IMMINENT PERIL'
      : 'normal';
  const subject = groupId ?? call?.to ?? (state && 'userId' in state && state.userId);
  return [
    [time, type.padEnd(19), subject, state ? inState : call?.type, userId, by && `by ${by}`, cause]
      .filter(Boolean)
      .join('  '),
  ];
}

export function watch(options: ClientOptions & { after?: string }): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    const api = connect(options);
    // A wrong address or token should end the command, and not be tried for ever.
    await api.me();
    const subscription = api.subscribe({
      after: options.after,
      onFrame: (frame) =>
        console.log(options.json ? JSON.stringify(frame) : linesOf(frame).map(printable).join('\n')),
      onStatus: (status) => status === 'closed' || console.error(`The stream is ${status}.`),
    });
    const { error } = await lifetime.own(subscription).closed;
    if (error) throw error;
  });
}
