/** What the radios heard, held against what the system says of itself. */
import { positionOf, type Frame, type News, type Raised } from '@mcptt/contracts';
import type { Check } from './check.js';
import { gapsIn } from './gaps.js';
import { grouped } from './grouped.js';

/** The trail must not claim too much, of cancels and ordinary calls either. It is no evidence of who was owed a raise. */
export const toldAsRecorded: Check = function* ({ heard }, { trail }) {
  const tellings = trail.filter(({ type }) => type === 'mcptt.members.told.v1');
  const joins = grouped(
    trail.filter(({ type }) => type === 'mcptt.call.joined.v1'),
    ({ data }) => `${String(data.callId)} ${String(data.userId)}`,
  );
  for (const [userId, frames] of Object.entries(heard)) {
    const received = new Set(frames.map(({ cursor }) => parseInt(cursor)));
    const gaps = gapsIn(frames);
    for (const event of tellings.filter(({ data }) => (data.members as string[]).includes(userId))) {
      const position = positionOf(event);
      const { call, groupState } = event.data.news as News;
      // One who asked for the same call while it waited for bearers is in it already, and needs no invitation.
      // The trail is in the order of arrival, so the first join in it need not be the earliest.
      const joined = joins.get(`${String(event.data.callId)} ${userId}`) ?? [];
      const isIn = call === 'started' && joined.some((join) => positionOf(join) < position);
      if (
        (groupState || (call !== null && !isIn)) &&
        !received.has(position) &&
        !gaps.some((gap) => gap.hides(position))
      )
        yield `${userId} was never told of flow ${event.correlationid}`;
    }
  }
};

const raisedText = (raised: Raised | null): string | undefined =>
  raised ? `${raised.episodeId} by ${raised.initiators.join()}` : undefined;

/** What a device believes after these frames, by what it is about. */
function beliefsAfter(frames: Frame[]): Map<string, string> {
  const beliefs = new Map<string, string>();
  const hold = (about: string, belief: string | undefined): unknown =>
    belief ? beliefs.set(about, belief) : beliefs.delete(about);
  const groupOf = new Map<string, string | undefined>();
  for (const frame of frames) {
    if (frame.type === 'snapshot') beliefs.clear();
    // One who comes back to a group is told afresh of its call and its alerts.
    if (frame.type === 'affiliation.changed')
      for (const [about, groupId] of groupOf) if (groupId === frame.groupId) beliefs.delete(about);
    const { groups, users, calls, alerts } =
      frame.type === 'snapshot'
        ? frame
        : {
            groups: frame.state && 'groupId' in frame.state ? [frame.state] : [],
            users: frame.state && 'userId' in frame.state ? [frame.state] : [],
            calls: frame.call ? [frame.call] : [],
            alerts: frame.alert ? [frame.alert] : [],
          };
    for (const { groupId, emergency, imminentPeril } of groups) {
      hold(`emergency on ${groupId}`, raisedText(emergency));
      hold(`peril on ${groupId}`, raisedText(imminentPeril));
    }
    for (const { userId, emergency } of users) hold(`emergency of ${userId}`, raisedText(emergency));
    // Whoever starts a call learns of it from the answer, or from `call.established`.
    for (const { id, type, state } of calls) hold(`call ${id}`, state === 'ended' ? undefined : type);
    for (const { id, groupId } of calls) groupOf.set(`call ${id}`, groupId);
    for (const { id, groupId } of alerts) groupOf.set(`alert ${id}`, groupId);
    for (const { id, userId } of alerts)
      hold(`alert ${id}`, frame.type === 'alert.cancelled' ? undefined : userId);
  }
  return beliefs;
}

export const listenersKnowTheTruth: Check = function* ({ heard }, seen) {
  const flows = new Set(seen.trail.map((event) => event.correlationid));
  for (const user of seen.users) {
    const { userId, affiliations } = user;
    const frames = heard[userId] ?? [];
    const groups = seen.groups.filter(({ groupId }) => affiliations.includes(groupId));
    const calls = seen.calls.filter(({ groupId, originator, to }) =>
      groupId ? affiliations.includes(groupId) : [originator, to].includes(userId),
    );
    const alerts = groups.flatMap((group) => group.alerts ?? []);
    const truth = beliefsAfter([
      {
        type: 'snapshot',
        cursor: '',
        time: '',
        invitations: [],
        raises: [],
        users: [user],
        groups,
        calls,
        alerts,
      },
    ]);
    const beliefs = beliefsAfter(frames);
    for (const about of new Set([...truth.keys(), ...beliefs.keys()])) {
      if (beliefs.get(about) !== truth.get(about))
        yield `${userId} believes of the ${about}: ${beliefs.get(about) ?? 'none'}; it is: ${truth.get(about) ?? 'none'}`;
    }
    for (const [index, frame] of frames.entries()) {
      if (frame.type === 'snapshot') continue;
      if (frame.cursor <= (frames[index - 1]?.cursor ?? ''))
        yield `${userId} got ${frame.cursor} twice or out of order`;
      if (!flows.has(frame.flowId ?? ''))
        yield `${userId} was told of flow ${frame.flowId ?? ''}, which is not in the trail`;
    }
  }
};
