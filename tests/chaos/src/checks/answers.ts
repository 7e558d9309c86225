/** What radios are told of a raise's answers must be true, and told once (rules 18, 19 and 24). */
import { monitorId, standbyId } from '../cast.js';
import type { Command } from '../history.js';
import { grouped } from './grouped.js';
import { framesOf, nameOf, timeOf, type Press } from './presses.js';

export function* escalatedOnce(presses: Press[]): Iterable<string> {
  for (const press of presses) {
    const frames = framesOf(press, 'raise.unanswered');
    const [first] = frames;
    if (!first) continue;
    const position = parseInt(first.cursor);
    if (frames.some(({ cursor }) => parseInt(cursor) !== position))
      yield `${nameOf(press)} was escalated twice`;
    if (framesOf(press, 'raise.acknowledged').some(({ cursor }) => cursor < first.cursor))
      yield `${nameOf(press)} was escalated after a person had answered it`;
    for (const listener of [press.userId, monitorId, ...(press.groupId ? [standbyId] : [])]) {
      const count = framesOf(press, 'raise.unanswered', listener).length;
      if (count > 1 || (count === 0 && !press.gapsOf(listener).some((gap) => gap.hides(position))))
        yield `${listener} was told ${count} times that nobody answered ${nameOf(press)}`;
    }
  }
}

/** No radio here asks for the floor but with an emergency of its own, so only an acknowledgement is an answer. */
export function* acknowledgementsAreTrue(presses: Press[]): Iterable<string> {
  for (const press of presses) {
    const frames = framesOf(press, 'raise.acknowledged', press.userId);
    if (frames.length > 1)
      yield `the sender of ${nameOf(press)} was told of a first answer ${frames.length} times`;
    for (const frame of frames) {
      const by = frame.raise?.acknowledgedBy;
      if (!press.answers.some(({ userId, sentAt }) => userId === by && sentAt <= timeOf(frame)))
        yield `${nameOf(press)} was said to be answered by ${by ?? 'nobody'}, who had sent no such answer`;
    }
  }
}

export function* cancelsEndOnlyTheSeen(presses: Press[], commands: Command[]): Iterable<string> {
  const byFlow = new Map(presses.map((press) => [press.flowId, press]));
  const byGroup = grouped(presses, ({ groupId }) => groupId);
  const bySender = grouped(presses, ({ userId }) => userId);
  for (const { name, mark, userId, groupId, outcome, seenFlowId = '', sentAt } of commands) {
    const seen = byFlow.get(seenFlowId);
    if (!seen || outcome !== 'confirmed') continue;
    // A user's own emergency comes of every button but the peril's; a group's state, of every one but the alert's.
    const ended = groupId
      ? byGroup.get(groupId)?.filter((press) => press.name !== 'alert')
      : bySender.get(userId)?.filter((press) => press.name !== 'peril');
    const unseen = ended?.find((press) => press.sentAt > seen.answeredAt && press.answeredAt < sentAt);
    if (unseen) yield `${name} ${mark} named flow ${seenFlowId}, and was taken in spite of ${nameOf(unseen)}`;
  }
}
