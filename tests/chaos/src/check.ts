/** Holds the clients' history against what the system says. Each check yields what is wrong. */
import { isDeepStrictEqual } from 'node:util';
import { outranks, positionOf, type CloudEvent, type Frame, type News, type Raised } from '@mcptt/contracts';
import { garbage } from './faults.js';
import type { Observation } from './observe.js';
import type { History } from './workload.js';

type Check = (history: History, seen: Observation) => Iterable<string>;

function grouped<T>(items: T[], keyOf: (item: T) => unknown): Map<unknown, T[]> {
  const groups = new Map<unknown, T[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

function markOf({ type, data }: CloudEvent): unknown {
  if (type === 'mcptt.user.saved.v1') return (data.user as { displayName: unknown }).displayName;
  return type === 'mcptt.flow.initiated.v1' ? data.deviceTime : undefined;
}

const confirmedOnce: Check = function* ({ commands }, { trail }) {
  const effects = grouped(trail, markOf);
  for (const { name, mark, outcome, flowId } of commands) {
    const flows = effects.get(mark)?.map((event) => event.correlationid) ?? [];
    if (flows.length > 1) yield `${name} ${mark} took effect ${flows.length} times`;
    if (outcome === 'confirmed' && flows.length === 0)
      yield `${name} ${mark} was confirmed, and is not in the trail`;
    if (outcome === 'confirmed' && flowId && flows.length > 0 && !flows.includes(flowId))
      yield `${name} ${mark} was answered with another's flow`;
  }
};

const stepsOnce: Check = function* ({ steps }, { trail }) {
  const stored = grouped(
    trail,
    ({ type, correlationid, actor }) => `${type} ${correlationid} ${actor ?? ''}`,
  );
  for (const { type, flowId, userId } of steps) {
    const count = stored.get(`mcptt.${type}.v1 ${flowId} ${userId}`)?.length ?? 0;
    if (count !== 1)
      yield `${type} by ${userId} in ${flowId} was confirmed, and is in the trail ${count} times`;
  }
};

/** With its client's repeats: no fault lasts as long as those. */
const emergenciesGotThrough: Check = function* ({ commands }) {
  const owed = commands.filter(({ mustSucceed }) => mustSucceed);
  if (owed.length === 0) yield 'nothing was raised at all';
  for (const { name, mark, outcome, code } of owed)
    if (outcome !== 'confirmed') yield `${name} ${mark} is ${outcome} (${code ?? 'no answer'})`;
};

const nothingClearedSilently: Check = function* (_history, { trail }) {
  for (const { type, actor, data } of trail.filter(
    (event) => event.type.endsWith('.ended.v1') && event.data.episodeId,
  )) {
    if (!data.authority || (!actor && data.cause === 'cancelled'))
      yield `${type} of ${String(data.episodeId)} names no author or authority`;
  }
};

/** Whatever a device was not sent must lie in a gap that a snapshot then closed. */
const nobodyMissedNews: Check = function* ({ heard }, { trail }) {
  const tellings = trail.filter(({ type }) => type === 'mcptt.members.told.v1');
  const joins = grouped(
    trail.filter(({ type }) => type === 'mcptt.call.joined.v1'),
    ({ data }) => `${String(data.callId)} ${String(data.userId)}`,
  );
  for (const [userId, frames] of Object.entries(heard)) {
    const positions = frames.map(({ cursor }) => parseInt(cursor));
    const received = new Set(positions);
    const gaps = frames.flatMap(({ type }, index) =>
      type === 'snapshot' ? [[positions[index - 1] ?? 0, positions[index] ?? 0] as const] : [],
    );
    for (const event of tellings.filter(({ data }) => (data.members as string[]).includes(userId))) {
      const position = positionOf(event);
      const { call, groupState } = event.data.news as News;
      // One who asked for the same call while it waited for bearers is in it already, and needs no invitation.
      const [joined] = joins.get(`${String(event.data.callId)} ${userId}`) ?? [];
      const isIn = call === 'started' && joined !== undefined && positionOf(joined) < position;
      if (
        (groupState || (call !== null && !isIn)) &&
        !received.has(position) &&
        !gaps.some(([from, to]) => from < position && position <= to)
      )
        yield `${userId} was never told of flow ${event.correlationid}`;
    }
  }
};

const refusedHadNoEffect: Check = function* ({ commands }, { trail }) {
  const [effects, flows] = [grouped(trail, markOf), grouped(trail, (event) => event.correlationid)];
  for (const { name, mark, flowId, code } of commands.filter(({ outcome }) => outcome === 'refused')) {
    const types =
      flowId &&
      flows
        .get(flowId)
        ?.map((event) => event.type)
        .join();
    if (effects.has(mark)) yield `${name} ${mark} was refused, and took effect`;
    if (flowId && types !== 'mcptt.request.refused.v1')
      yield `${name} ${mark} was refused, and its flow has: ${types ?? 'nothing'}`;
    if (code === 'internal') yield `${name} ${mark} met a defect`;
  }
};

const trailIsWhole: Check = function* (_history, { trail, logged, verification, parked }) {
  const sources = grouped(trail, (event) => event.source);
  for (const [source, count] of Object.entries(logged)) {
    const positions = sources.get(source)?.map(positionOf) ?? [];
    if (positions.length !== count || new Set(positions).size !== count)
      yield `${source} logged ${count} events, and the trail has ${positions.length}`;
  }
  if (!verification.valid) yield `the chain does not verify: ${verification.firstBroken?.reason ?? ''}`;
  for (const message of parked) if (!message.startsWith(garbage)) yield `a real event is parked: ${message}`;
};

const raisedText = (raised: Raised | null): string | undefined =>
  raised ? `${raised.episodeId} by ${raised.initiators.join()}` : undefined;

/** What a device believes after these frames, by what it is about. */
function beliefsAfter(frames: Frame[]): Map<string, string> {
  const beliefs = new Map<string, string>();
  const hold = (about: string, belief: string | undefined): unknown =>
    belief ? beliefs.set(about, belief) : beliefs.delete(about);
  for (const frame of frames) {
    if (frame.type === 'snapshot') beliefs.clear();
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
    for (const { id, userId } of alerts)
      hold(`alert ${id}`, frame.type === 'alert.cancelled' ? undefined : userId);
  }
  return beliefs;
}

const listenersKnowTheTruth: Check = function* ({ heard }, seen) {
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

const bearersMatch: Check = function* (_history, { bearers, calls, users }) {
  for (const { callId, userId, level } of bearers) {
    const type = calls.find(({ id }) => id === callId)?.type;
    const inEmergency = users.find((user) => user.userId === userId)?.emergency;
    const wanted = type && inEmergency && outranks('emergency', type) ? 'emergency' : type;
    if (level !== wanted)
      yield `the bearer of ${userId} in ${callId} is ${level}, and should be ${wanted ?? 'released'}`;
  }
  for (const { id, participants } of calls) {
    const without = participants.filter(
      (userId) => !bearers.some((bearer) => bearer.callId === id && bearer.userId === userId),
    );
    if (without.length > 0) yield `${without.join()} have no bearer in ${id}`;
  }
};

const flowsFinished: Check = function* (_history, { trail }) {
  const causes = grouped(
    trail.filter(({ type }) => type === 'mcptt.bearers.adjusted.v1'),
    (event) => event.causationid,
  );
  const endedCalls = new Set(
    trail.filter(({ type }) => type === 'mcptt.call.ended.v1').map(({ data }) => data.callId),
  );
  for (const [flowId, events] of grouped(trail, (event) => event.correlationid)) {
    const count = (...names: string[]): number =>
      events.filter(({ type }) => names.some((name) => type === `mcptt.${name}.v1`)).length;
    const requests = events.filter(({ type }) => type === 'mcptt.bearers.requested.v1');
    const confirmations = count('call.established', 'flow.confirmed');
    const flow = `flow ${String(flowId)}`;
    if (requests.some(({ id }) => causes.get(id)?.length !== 1))
      yield `${flow} lacks bearer policy's one verdict`;
    if (count('members.told') > 1 || confirmations > 1) yield `${flow} took a step twice`;
    if (events.filter(({ data }) => data.mediaWait).length > count('media.reported'))
      yield `${flow} lacks its media step`;
    // A private call can end while it rings, and then never asks for bearers.
    const wasCutShort =
      requests.length === 0 && events.some(({ data }) => data.conditions && endedCalls.has(data.callId));
    const isOwed = count('members.told') > 0 || requests.some(({ data }) => data.wait);
    if (isOwed && !wasCutShort && (count('members.told') === 0 || confirmations === 0))
      yield `${flow} did not tell its members and confirm`;
  }
};

const readModelsAgree: Check = function* (_history, { rebuilt, openEpisodes, groups, users, calls }) {
  for (const { service, corrected } of rebuilt)
    if (corrected > 0) yield `${corrected} entries of ${service} differ when rebuilt`;
  const raised = [
    ...groups.flatMap((group) => [group.emergency, group.imminentPeril]),
    ...users.map((user) => user.emergency),
    ...calls.map((call) => call.raised),
  ];
  const live = new Set([
    ...raised.flatMap((state) => state?.episodeId ?? []),
    ...users.flatMap((user) => user.alerts.map(({ id }) => id)),
  ]);
  if (!isDeepStrictEqual(live, new Set(openEpisodes.map(({ id }) => id))))
    yield `${live.size} states are in progress, and they are not audit's ${openEpisodes.length} open episodes`;
};

const checks = {
  'every permitted raise got through': emergenciesGotThrough,
  'each confirmed command is in the trail once': confirmedOnce,
  'so is each acknowledgement and end of a call': stepsOnce,
  'nothing cleared silently': nothingClearedSilently,
  'no listener missed news unawares': nobodyMissedNews,
  'no refused command took effect': refusedHadNoEffect,
  'the trail is whole, and verifies': trailIsWhole,
  'every listener ends with the true state': listenersKnowTheTruth,
  'bearers match the calls': bearersMatch,
  'every flow finished': flowsFinished,
  'rebuilt read models equal the live ones': readModelsAgree,
};

/** What is wrong, by check. */
export function check(history: History, seen: Observation): Record<string, string[]> {
  return Object.fromEntries(Object.entries(checks).map(([name, each]) => [name, [...each(history, seen)]]));
}

export const passes = (findings: Record<string, string[]>): boolean =>
  Object.values(findings).flat().length === 0;
