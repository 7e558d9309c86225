/**
 * A group call's type, and who set it (TS 24.379 10.2.3), as pure functions.
 *
 * The standard lets a higher type win whatever the times, and so lets an ended one come back. Here each raise is
 * named by its type and change time, and stands until an END that names it, or its timer. The call shows the
 * strongest that stands. What has ended is remembered, so devices that hear each other agree whatever was lost,
 * and no raise is ended by a cancel that was meant for another.
 */
import { outranks, type GroupStateType } from '@mcptt/contracts';

export interface Change {
  /** The last call type change time, in seconds. */
  time: number;
  user: string;
}

export interface Raise extends Change {
  type: GroupStateType;
  /** This device's user raised it. */
  own?: boolean;
  /** TFG13 or TFG14, on the steady clock. */
  lapsesAt?: number;
}

/** What an announcement says. */
export type View = Raise | (Change & { type: 'normal' });

export interface Over extends Pick<Raise, 'type' | 'time'> {
  /** Whom an END for it names. Nobody ends what has lapsed, so that gets no END. */
  by?: string;
}

export interface CallTypeState {
  basic: Change;
  /** The strongest first. */
  raises: Raise[];
  over: Over[];
}

export type EndCause = 'cancelled' | 'timeout' | 'superseded';
export type TypeNews =
  | { change: 'started'; type: GroupStateType; time: number; user: string }
  | { change: 'ended'; type: GroupStateType; time: number; user?: string; cause: EndCause };

export interface TypeStep {
  state: CallTypeState;
  news: TypeNews[];
}

export const rememberedRaises = 256;
export const mostRaises = 32;
/** The field has 40 bits, and an END is stamped after its raise. */
export const latestTime = 2 ** 40 - 3;
/** A time further than this from the device's own says more of a clock than of when something happened. */
const nearSeconds = 120;

export const noCallType: CallTypeState = { basic: { time: 0, user: '' }, raises: [], over: [] };

export const isSame = (one: Over, other: Over): boolean => one.type === other.type && one.time === other.time;
const isLater = (one: Change, other: Change): boolean =>
  one.time > other.time || (one.time === other.time && one.user > other.user);

export function viewOf({ raises, basic }: CallTypeState): View {
  return raises[0] ?? { type: 'normal', ...basic };
}

export function findOver(state: CallTypeState, view: View): Over | undefined {
  return view.type === 'normal' ? undefined : state.over.find((over) => isSame(over, view));
}

/** Later than each recent change, so that two in one second both count; and never the name of another raise. */
export function nextTime({ basic, raises, over }: CallTypeState, seconds: number): number {
  const known = [basic.time, ...[...raises, ...over].map(endTimeOf)];
  let time = Math.max(
    seconds,
    ...known.filter((other) => other < seconds + nearSeconds).map((other) => other + 1),
  );
  while (known.includes(time + 1)) time++;
  return time;
}

/** An END of ours has the time of its raise and one second, and so names exactly that raise. */
export function endTimeOf({ time }: Over): number {
  return time + 1;
}

/** 10.2.3.4.7 and 10.2.3.4.9: the higher type is shown, and then the later change. */
export function takeView(state: CallTypeState, view: View): TypeStep {
  if (view.type === 'normal') return { state: withBasic(state, view), news: [] };
  if (findOver(state, view) || state.raises.some((raise) => isSame(raise, view) && raise.user === view.user))
    return { state, news: [] };

  const all = [...state.raises, view].sort((one, other) =>
    (one.type === other.type ? isLater(one, other) : outranks(one.type, other.type)) ? -1 : 1,
  );
  const raises = all.filter((raise, index) => index < mostRaises || raise.own);
  const { type, time, user } = view;
  return {
    state: { ...state, raises },
    news: raises.includes(view) ? [{ change: 'started', type, time, user }] : [],
  };
}

/** `user` is whom the call is then said to be set by: the canceller, or after a timeout its originator (10.2.3.4.8). */
export function endRaises(state: CallTypeState, ending: Over[], cause: EndCause, user: string): TypeStep {
  const named = ending.filter((one, index) => ending.findIndex((other) => isSame(one, other)) === index);
  if (named.length === 0) return { state, news: [] };
  const by = cause === 'timeout' ? undefined : user;
  const time = Math.min(Math.max(state.basic.time + 1, ...named.map(endTimeOf)), latestTime);
  const raises = state.raises.filter((raise) => !named.some((one) => isSame(one, raise)));
  const over = [...state.over, ...named.map(({ type, time }) => ({ type, time, by }))].slice(
    -rememberedRaises,
  );
  return {
    state: withBasic({ basic: state.basic, raises, over }, { time, user }),
    news: named.map(({ type, time }) => ({ change: 'ended', type, time, user: by, cause })),
  };
}

/** Another make of device stamps its END with the present time. That ends what was raised before it, in the same call. */
export function takeEnd(
  state: CallTypeState,
  type: GroupStateType,
  end: Change,
  heard: { inThisCall: boolean; seconds: number },
): TypeStep {
  const named = { type, time: end.time - 1 };
  if (named.time < 0 || state.over.some((over) => isSame(over, named))) return { state, news: [] };

  const isExact = state.raises.some((raise) => isSame(raise, named));
  const isOfNow = heard.inThisCall && Math.abs(end.time - heard.seconds) <= nearSeconds;
  const earlier =
    isOfNow && !isExact ? state.raises.filter((raise) => raise.type === type && raise.time <= end.time) : [];
  // Whoever raises an emergency ends the perils that they know of.
  const upgrades =
    type === 'imminent-peril' &&
    state.raises.some((raise) => raise.type === 'emergency' && raise.user === end.user);
  const step = endRaises(
    state,
    earlier.length > 0 ? earlier : [named],
    upgrades ? 'superseded' : 'cancelled',
    end.user,
  );
  return {
    ...step,
    state: earlier.length > 0 ? { ...step.state, over: [...step.state.over, named] } : step.state,
  };
}

function withBasic(state: CallTypeState, { time, user }: Change): CallTypeState {
  return isLater({ time, user }, state.basic) ? { ...state, basic: { time, user } } : state;
}
