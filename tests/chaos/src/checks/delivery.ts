/** Rule 8, judged at the radios: each who should hear a raise got that very one, with its place. */
import type { Alert, Call, Frame, GroupState, Location, Notification, Raised } from '@mcptt/contracts';
import { teamOf } from '../cast.js';
import type { Gap } from './gaps.js';
import { nameOf, timeOf, type Press } from './presses.js';

export const deliveryVerdicts = ['heard', 'shown by a snapshot', 'excused', 'missed'] as const;
export interface Delivery {
  press: Press;
  listener: string;
  verdict: (typeof deliveryVerdicts)[number];
}

const tellingTypes: Notification['type'][] = [
  'call.incoming',
  'call.upgraded',
  'group.state-changed',
  'alert.raised',
  'raise.repeated',
];

export function judgeDeliveries(presses: Press[]): { deliveries: Delivery[]; wrongs: string[] } {
  const deliveries = presses.flatMap((press) =>
    press.audience.map((listener) => ({ press, listener, verdict: verdictOn(press, listener) })),
  );
  const wrongs = deliveries
    .filter(({ verdict }) => verdict === 'missed')
    .map(({ press, listener }) => `${listener} never heard ${nameOf(press)}`);
  if (!deliveries.some(({ press, verdict }) => press.kind === 'repeat' && verdict === 'heard'))
    wrongs.push('no repeat was heard at all, so this run says nothing of repeats');
  return { deliveries, wrongs };
}

function verdictOn(press: Press, listener: string): Delivery['verdict'] {
  // Members are told before the sender is answered. What a late entrant is told afterwards makes up for nothing.
  const tellings = press.frames.filter(
    ({ frame }) => tellingTypes.includes(frame.type) && timeOf(frame) <= press.answeredAt,
  );
  // A radio that knows the state already sounds again only for `raise.repeated`.
  const tells = (frame: Notification): boolean =>
    (press.kind === 'first' || frame.type === 'raise.repeated') &&
    sightingsOf(press, frame).some(({ location }) => northOf(press, location) === 0);
  if (tellings.some((telling) => telling.listener === listener && tells(telling.frame))) return 'heard';

  // Another listener's cursor says exactly when it was told. If all were cut off, the press's own times must do.
  // A late entrant is no witness: they are told in the same flow, but later.
  const witness = tellings.find((telling) =>
    [press.userId, ...press.audience].includes(telling.listener),
  )?.frame;
  const verdicts = press
    .gapsOf(listener)
    .filter((gap) =>
      witness
        ? gap.hides(parseInt(witness.cursor))
        : gap.from <= press.answeredAt && press.sentAt <= gap.until,
    )
    .map((gap) => standIn(press, gap));
  return deliveryVerdicts.find((verdict) => verdicts.includes(verdict)) ?? 'missed';
}

/** The snapshot that closes a gap must show the raise, unless the radios know why it need not. */
function standIn(press: Press, gap: Gap): Delivery['verdict'] {
  // It shows where the sender is now, which may be the place of a later press.
  const sightings = sightingsOf(press, gap.snapshot).filter(({ location }) => northOf(press, location) >= 0);
  if (sightings.some(({ flowId }) => flowId === press.flowId)) return 'shown by a snapshot';
  if (mayBeOver(press, gap)) return 'excused';
  // It lists only raises that want an answer. The sender must still be seen to call, under a later raise.
  const wantsNoAnswer =
    teamOf(press.groupId)?.delivery === 'multicast' ||
    press.answers.some(({ sentAt }) => sentAt <= gap.until);
  return wantsNoAnswer && sightings.length > 0 ? 'excused' : 'missed';
}

export function mayBeOver({ state, place, standsUntil }: Press, { snapshot, until }: Gap): boolean {
  return state === 'private' ? !snapshot.calls.some(({ id }) => id === place) : standsUntil <= until;
}

function northOf(press: Press, location: Location | undefined): number {
  return location && location.longitude === press.location?.longitude
    ? location.latitude - press.location.latitude
    : NaN;
}

interface Sighting {
  flowId: string;
  userId: string;
  location?: Location;
}

/** Wherever a frame shows the sender calling for help at the place of this press, under whichever raise. */
function sightingsOf({ userId, place, state }: Press, frame: Frame): Sighting[] {
  const listed = <T>(item: T | undefined): T[] => (item ? [item] : []);
  const isSnapshot = frame.type === 'snapshot';
  const raises = isSnapshot ? frame.raises : listed(frame.raise);
  const alerts: Alert[] = isSnapshot ? frame.alerts : listed(frame.alert);
  const calls: Call[] = isSnapshot ? frame.calls : listed(frame.call);
  const groups: GroupState[] = isSnapshot
    ? frame.groups
    : listed(frame.state && 'groupId' in frame.state ? frame.state : undefined);

  const states = [
    ...groups
      .filter(({ groupId }) => groupId === place)
      .map((group) => group.emergency ?? group.imminentPeril),
    ...calls.filter(({ id, groupId }) => (groupId ?? id) === place).map(({ raised }) => raised),
  ];
  return [
    ...raises.filter(({ groupId, callId }) => (groupId ?? callId) === place),
    ...(state === 'alert' ? alerts.filter(({ groupId }) => groupId === place) : states.flatMap(sendersOf)),
  ].filter((sighting) => sighting.userId === userId);
}

function sendersOf(raised: Raised | null): Sighting[] {
  if (!raised) return [];
  const { flowId, initiator, location, others = [] } = raised;
  return [{ userId: initiator, location }, ...others].map((sender) => ({ flowId, ...sender }));
}
