/**
 * A group call's type, and who set it (TS 24.379 10.2.3), as pure functions.
 *
 * The standard lets a higher type win whatever the times, and so lets an ended one come back. Here a raise is
 * named by its type and change time, and remembered once it is over. That memory only grows, and all else is
 * chosen by a total order, so devices that hear each other agree, whatever was lost and whatever their clocks say.
 */
import { outranks, type GroupStateType } from '@mcptt/contracts';

export interface Change {
  /** The last call type change time, in seconds. */
  time: number;
  user: string;
}

export interface Raise extends Change {
  type: GroupStateType;
  /** This device's user is among those who raised it. */
  own?: boolean;
}

/** What an announcement says. */
export type View = Raise | (Change & { type: 'normal' });

export interface Over extends Pick<Raise, 'type' | 'time'> {
  /** Whom an END for it names. Nobody ends what has lapsed, so that gets no END. */
  by?: string;
  /** It gave way to the present raise, and ends with that. */
  absorbed?: boolean;
}

export interface CallTypeState {
  basic: Change;
  raise?: Raise;
  over: Over[];
}

export type TypeNews =
  | { change: 'started'; type: GroupStateType; time: number; user: string }
  | {
      change: 'ended';
      type: GroupStateType;
      time: number;
      user?: string;
      cause: 'cancelled' | 'timeout' | 'superseded';
    };

export interface TypeStep {
  state: CallTypeState;
  news: TypeNews[];
}

export const rememberedRaises = 256;
export const noCallType: CallTypeState = { basic: { time: 0, user: '' }, over: [] };

export function viewOf({ raise, basic }: CallTypeState): View {
  return raise ?? { type: 'normal', ...basic };
}

const isSame = (one: Over, other: Over): boolean => one.type === other.type && one.time === other.time;
const isLater = (one: Change, other: Change): boolean =>
  one.time > other.time || (one.time === other.time && one.user > other.user);
const started = ({ type, time, user }: Raise): TypeNews => ({ change: 'started', type, time, user });

export function findOver(state: CallTypeState, view: View): Over | undefined {
  return view.type === 'normal' ? undefined : state.over.find((over) => isSame(over, view));
}

/** Later than all that is known, so that two changes in one second, or one by a slow clock, still count. */
export function nextTime({ basic, raise, over }: CallTypeState, seconds: number): number {
  return Math.max(seconds, basic.time + 1, ...[raise ?? [], over].flat().map(({ time }) => time + 2));
}

/** The user's own upgrade (10.2.3.4.7). Asking for the present type, or a lower one, changes nothing. */
export function raiseType(
  state: CallTypeState,
  type: GroupStateType,
  user: string,
  seconds: number,
): TypeStep {
  if (state.raise && !outranks(type, state.raise.type)) return { state, news: [] };
  return takeView(state, { type, time: nextTime(state, seconds), user, own: true });
}

/** 10.2.3.4.7 and 10.2.3.4.9: the higher type wins, and then the later change, unless it is over. */
export function takeView(state: CallTypeState, view: View): TypeStep {
  if (view.type === 'normal') return { state: withBasic(state, view), news: [] };
  const { raise } = state;
  if (findOver(state, view) || (raise && isSame(raise, view) && raise.user === view.user))
    return { state, news: [] };
  if (!raise) return { state: { ...state, raise: view }, news: [started(view)] };

  const viewWins = view.type === raise.type ? isLater(view, raise) : outranks(view.type, raise.type);
  const [winner, loser] = viewWins ? [view, raise] : [raise, view];
  const sameType = winner.type === loser.type;
  const next = { ...state, raise: { ...winner, own: winner.own ?? (sameType ? loser.own : undefined) } };
  // Two users who raise in the same second have raised the same thing.
  if (isSame(winner, loser)) return { state: next, news: viewWins ? [started(view)] : [] };

  const { type, time } = loser;
  const by = sameType ? undefined : winner.user;
  next.over = state.over.map((entry) => (entry.absorbed ? { ...entry, by: by ?? entry.by } : entry));
  const ended: TypeNews = { change: 'ended', type, time, user: winner.user, cause: 'superseded' };
  return {
    state: remember(next, { type, time, absorbed: true, by }),
    news: viewWins ? [ended, started(view)] : [started(view), ended],
  };
}

/** An END of ours has the time of its raise and one second, and so names exactly that raise. */
export function endTimeOf({ time }: Over): number {
  return time + 1;
}

/** The present raise ends: by a user, or with no `by` by its timer (10.2.3.4.8). It never falls to a peril. */
export function endRaise(state: CallTypeState, by: string | undefined, basic: Change): TypeStep {
  if (!state.raise) return { state, news: [] };
  const { type, time } = state.raise;
  const over = settle(state.over, by);
  return {
    state: withBasic(remember({ basic: state.basic, over }, { type, time, by }), basic),
    news: [{ change: 'ended', type, time, user: by, cause: by ? 'cancelled' : 'timeout' }],
  };
}

/** Another make of device stamps its END with the present time. That counts in the same call, if it is not older. */
export function takeEnd(
  state: CallTypeState,
  type: GroupStateType,
  end: Change,
  inThisCall: boolean,
): TypeStep {
  const { raise, basic } = state;
  const named = { type, time: end.time - 1 };
  const isRepeat = state.over.some((over) => isSame(over, named));
  if (!isRepeat && raise?.type === type && (isSame(raise, named) || (inThisCall && end.time >= raise.time))) {
    return endRaise(state, end.user, end);
  }
  if (
    isRepeat ||
    named.time < 0 ||
    (basic.time === end.time && basic.user === end.user && state.over.at(-1)?.by === end.user)
  ) {
    return { state: withBasic(state, end), news: [] };
  }
  return {
    state: withBasic(remember(state, { ...named, by: end.user }), end),
    news: [{ change: 'ended', ...named, user: end.user, cause: 'cancelled' }],
  };
}

/** What gave way to a raise ends with it. */
export function settle(over: Over[], by: string | undefined): Over[] {
  return over.map((entry) => (entry.absorbed ? { ...entry, absorbed: false, by: by ?? entry.by } : entry));
}

/** The call is gone, and nobody is known to have ended its raise. So what gave way to that may be heard again. */
export function forgetRaise({ basic, over }: CallTypeState): CallTypeState {
  return { basic, over: over.filter((entry) => !entry.absorbed) };
}

function withBasic(state: CallTypeState, { time, user }: Change): CallTypeState {
  return isLater({ time, user }, state.basic) ? { ...state, basic: { time, user } } : state;
}

function remember(state: CallTypeState, over: Over): CallTypeState {
  return { ...state, over: [...state.over, over].slice(-rememberedRaises) };
}
