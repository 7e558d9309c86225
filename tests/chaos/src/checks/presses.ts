/** The confirmed raises, and all that the radios alone know of each. */
import type { Notification } from '@mcptt/contracts';
import { holds, monitorId, teamOf } from '../cast.js';
import { attemptMs, type Command, type History, type Move, type Step } from '../history.js';
import { gapsIn, type Gap } from './gaps.js';
import { grouped } from './grouped.js';

export interface Press extends Command {
  flowId: string;
  /** Its group, or its private call. */
  place: string;
  /** What it starts or adds to. A peril pressed during an emergency adds to that. */
  state: 'peril' | 'emergency' | 'alert' | 'private';
  /** `first` is also any of which the radios cannot be sure. */
  kind: 'first' | 'repeat' | 'second casualty';
  /** Who must hear it. */
  audience: string[];
  /** Nobody can have ended it before this. */
  cancelledAt: number;
  /** Nor can its timeout. */
  standsUntil: number;
  /** People's acknowledgements that may cover it, unless they were refused. */
  answers: Step[];
  /** Every notification in its flow, with who got it. */
  frames: { listener: string; frame: Notification }[];
  gapsOf(listener: string): Gap[];
}

export const nameOf = ({ name, kind, mark, userId, flowId }: Press): string =>
  `${name} ${mark} by ${userId} (${kind}, flow ${flowId})`;

export const timeOf = ({ time }: Notification): number => Date.parse(time);

export const earliest = (times: number[]): number =>
  times.reduce((least, time) => Math.min(least, time), Infinity);

export function framesOf({ frames }: Press, type: Notification['type'], of?: string): Notification[] {
  return frames
    .filter(({ listener, frame }) => frame.type === type && listener === (of ?? listener))
    .map(({ frame }) => frame);
}

/** In the order in which they were sent. */
export function pressesIn({ commands, steps, moves, heard }: History): Press[] {
  const notifications = Object.entries(heard).flatMap(([listener, frames]) =>
    frames.flatMap((frame) => (frame.type === 'snapshot' ? [] : [{ listener, frame }])),
  );
  const inFlow = grouped(notifications, ({ frame }) => frame.flowId);
  const gaps = new Map(Object.entries(heard).map(([listener, frames]) => [listener, gapsIn(frames)]));
  const movesOn = grouped(moves, ({ groupId }) => groupId);
  const effective = grouped(
    commands.filter(({ outcome }) => outcome !== 'refused'),
    ({ groupId, userId }) => groupId ?? userId,
  );
  const callEnds = grouped(
    [
      ...steps.map(({ callId, sentAt }) => ({ callId, at: sentAt })),
      ...notifications
        .filter(({ frame }) => frame.type === 'call.ended')
        .map(({ frame }) => ({ callId: frame.call?.id, at: timeOf(frame) })),
    ],
    ({ callId }) => callId,
  );

  const presses = commands
    .toSorted((one, other) => one.sentAt - other.sentAt)
    .flatMap((command): Press[] => {
      const { userId, groupId, to, callId, flowId, sentAt } = command;
      const state = stateOf(command);
      if (!state || !flowId || command.outcome !== 'confirmed') return [];
      const cancelledAt = earliest(
        state === 'private'
          ? (callEnds.get(callId) ?? []).map(({ at }) => at)
          : (effective.get(state === 'alert' ? userId : groupId) ?? [])
              .filter((other) => other.answeredAt >= sentAt && mayEnd(other, command))
              .map((other) => other.sentAt),
      );
      const timeoutMs = state === 'peril' ? teamOf(groupId)?.imminentPerilTimeoutMs : null;
      const members = to ? [to] : affiliatedThroughout(command, movesOn.get(groupId) ?? []);
      return [
        {
          ...command,
          flowId,
          place: groupId ?? callId ?? '',
          state,
          kind: 'first',
          audience: [...members.filter((member) => member !== userId), monitorId],
          cancelledAt,
          standsUntil: Math.min(cancelledAt, sentAt + (timeoutMs ?? Infinity)),
          answers: [],
          frames: inFlow.get(flowId) ?? [],
          gapsOf: (listener) => gaps.get(listener) ?? [],
        },
      ];
    });

  const inPerson = grouped(
    steps.filter((step) => step.automatic === false && mayHaveCounted(step)),
    ({ flowId }) => flowId,
  );
  for (const neighbours of grouped(presses, ({ place }) => place).values()) {
    for (const press of neighbours) {
      press.kind = kindOf(press, neighbours);
      press.answers = neighbours
        .filter((other) => mayCover(other, press))
        .flatMap(({ flowId }) => inPerson.get(flowId) ?? [])
        .filter(({ userId }) => userId !== press.userId);
    }
  }
  return presses;
}

function stateOf({ name, absorbed }: Command): Press['state'] | undefined {
  if (name === 'peril') return absorbed ? 'emergency' : name;
  return name === 'emergency' || name === 'alert' || name === 'private' ? name : undefined;
}

/** Those whose affiliation was confirmed before the press was sent, and not in doubt until its answer came. */
function affiliatedThroughout({ sentAt, answeredAt }: Command, moves: Move[]): string[] {
  const begun = moves.filter((move) => move.sentAt <= answeredAt);
  const latest = new Map(begun.map((move) => [move.userId, move]));
  return [...latest.values()]
    .filter((move) => move.affiliates && move.outcome === 'confirmed' && move.answeredAt <= sentAt)
    .map(({ userId }) => userId);
}

/** Rules 7, 9 and 12. Another initiator's cancel withdraws only their own raises, unless they are the last. */
function mayEnd({ name, userId }: Command, raise: Command): boolean {
  const state = stateOf(raise);
  if (state === 'alert') return name === 'clear';
  if (state === 'peril' && name === 'emergency') return true;
  const reaches =
    userId === raise.userId || raise.absorbed === true || holds(userId, 'cancel-group-emergency');
  return reaches && name === (state === 'peril' ? 'cancel peril' : 'cancel emergency');
}

function kindOf(press: Press, neighbours: Press[]): Press['kind'] {
  const standing = neighbours.filter(
    (other) =>
      other !== press &&
      other.state === press.state &&
      other.answeredAt <= press.sentAt &&
      other.standsUntil > press.answeredAt,
  );
  if (standing.some(({ userId }) => userId === press.userId)) return 'repeat';
  // Another user's alert is an alert of its own.
  return press.state !== 'alert' && (standing.length > 0 || press.absorbed) ? 'second casualty' : 'first';
}

/** Rule 8: an answer covers its raise, and earlier ones of the same state or the same sender. */
function mayCover(answered: Press, press: Press): boolean {
  // Rule 7: an emergency takes in the raises of the peril that it supersedes.
  const isTakenIn = press.state === 'peril' && answered.state === 'emergency';
  const isSameState = isTakenIn || (answered.state === press.state && press.state !== 'alert');
  const isRelated = answered.userId === press.userId || isSameState;
  const isOwnEarlier = answered.userId === press.userId && answered.mark < press.mark;
  return isRelated && !isOwnEarlier && answered.answeredAt >= press.sentAt;
}

/** An answer carries no key. So if its repeat was refused, the attempt that timed out can still take effect. */
function mayHaveCounted({ outcome, sentAt, answeredAt }: Step): boolean {
  return outcome !== 'refused' || answeredAt - sentAt >= attemptMs;
}
