import type { Frame, Raised } from '@mcptt/contracts';
import { connect, type ClientOptions } from '../connection.js';
import { Lifetime } from '../lifetime.js';
import { Narrator } from '../narrator.js';
import { printable } from '../output.js';
import { inFull } from '../words.js';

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
    const narrator = new Narrator(inFull);
    const words = (frame: Frame): string =>
      [...linesOf(frame).map(printable), ...narrator.linesOf(frame)].join('\n');
    const subscription = api.subscribe({
      after: options.after,
      onFrame: (frame) => console.log(options.json ? JSON.stringify(frame) : words(frame)),
      onStatus: (status, cause = '') =>
        status === 'closed' || console.error(printable(`The stream is ${status}. ${cause}`).trim()),
    });
    const { error } = await lifetime.own(subscription).closed;
    if (error) throw error;
  });
}
