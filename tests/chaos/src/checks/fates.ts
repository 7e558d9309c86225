/** "Heard, or someone is told that it was not", judged at the sender's radio (rules 18 and 19). */
import { teamOf } from '../cast.js';
import { mayBeOver } from './delivery.js';
import type { Gap } from './gaps.js';
import { grouped } from './grouped.js';
import { earliest, framesOf, nameOf, timeOf, type Press } from './presses.js';

export const fates = [
  'answered',
  'reported unanswered',
  'ended',
  'settled in a gap',
  'left waiting',
] as const;
export type Fate = (typeof fates)[number];

/** Of each raise that asks for answers: what its sender learned first. */
export function judgeFates(presses: Press[]): { fates: Fate[]; wrongs: string[] } {
  const asking = presses.filter(({ groupId }) => teamOf(groupId)?.delivery !== 'multicast');
  const judged = [...grouped(asking, ({ place }) => place).values()].flatMap((neighbours) => {
    const escalations = neighbours.flatMap((press) => {
      const frame = framesOf(press, 'raise.unanswered').find(({ cause }) => cause === 'no-answer');
      return frame ? [{ sentAt: press.sentAt, at: timeOf(frame) }] : [];
    });
    return neighbours.map((press) => {
      // Faults delay timers, but keep their order. Without this, a late cancel would cover for a lost escalation.
      const dueBy = earliest(
        escalations.filter(({ sentAt }) => sentAt > press.answeredAt).map(({ at }) => at),
      );
      return { press, fate: fateOf(press, dueBy) };
    });
  });
  const wrongs = [
    ...judged
      .filter(({ fate }) => fate === 'left waiting')
      .map(({ press }) => `${nameOf(press)} stood unanswered, and its sender was not told in time`),
    ...asking
      .filter(isAnswerUntold)
      .map((press) => `a person answered ${nameOf(press)}, and its sender was not told`),
  ];
  return { fates: judged.map(({ fate }) => fate), wrongs };
}

function fateOf(press: Press, dueBy: number): Fate {
  const inTime = (at: number): boolean => at < Infinity && at <= dueBy;
  const answeredAt = earliest(framesOf(press, 'raise.acknowledged', press.userId).map(timeOf));
  const reportedAt = earliest(framesOf(press, 'raise.unanswered', press.userId).map(timeOf));
  if (inTime(Math.min(answeredAt, reportedAt)))
    return answeredAt < reportedAt ? 'answered' : 'reported unanswered';
  if (inTime(press.cancelledAt)) return 'ended';
  const gaps = press.gapsOf(press.userId).filter(({ from, until }) => from <= dueBy && press.sentAt <= until);
  return gaps.some((gap) => isSettledIn(gap, press)) ? 'settled in a gap' : 'left waiting';
}

/** The snapshot says that it was escalated during the gap; or it no longer lists it, and the radios know why. */
function isSettledIn(gap: Gap, press: Press): boolean {
  const listed = gap.snapshot.raises.find(({ flowId }) => flowId === press.flowId);
  if (listed) return listed.unansweredAt !== undefined && Date.parse(listed.unansweredAt) >= gap.from;
  return mayBeOver(press, gap) || isAnsweredIn(gap, press);
}

function isAnsweredIn({ from, until }: Gap, { answers }: Press): boolean {
  return answers.some(({ sentAt, answeredAt }) => sentAt <= until && from <= answeredAt);
}

/** A person's answer to this very raise was confirmed while it surely stood. */
function isAnswerUntold(press: Press): boolean {
  const { answers, flowId, userId, state, standsUntil } = press;
  // A private call may have ended with nobody there to hear it.
  const isEndKnown = state !== 'private' || press.gapsOf(userId).every(({ until }) => until < press.sentAt);
  return (
    isEndKnown &&
    answers.some((answer) => answer.flowId === flowId && answer.answeredAt < standsUntil) &&
    framesOf(press, 'raise.acknowledged', userId).length === 0 &&
    !press.gapsOf(userId).some((gap) => isAnsweredIn(gap, press))
  );
}
