import { useEffect, useState, type ReactElement } from 'react';
import { counted } from '../shared/format.js';
import { NameList } from '../shared/names.js';
import { byRank, kinds, RankIcon, ranks, type Rank } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { beep, speaker } from '../voice/speaker.js';
import { causeWords, type Cause } from './causes.js';
import { Ending } from './ending.js';
import { failureLabel, Where } from './failed-list.js';
import { tookARaise } from './losses.js';
import { worthACard } from './open-states.js';

/** Pitches in hertz, played in turn. Each can be told from the others by ear. */
const tones = {
  emergency: [960, 720, 960, 720],
  alert: [880, 0, 880, 0, 880],
  'imminent-peril': [620, 0, 620],
  lost: [330, 260],
};
const noteSeconds = 0.16;
const repeatMs = 2_000;
const lostRepeatMs = 20_000;

function play(notes: number[]): void {
  notes.forEach((pitch, index) => pitch > 0 && beep(pitch, index * noteSeconds, noteSeconds));
}

/** Once the link has brought the board into view. */
function showOnBoard(id: string): void {
  setTimeout(() => document.getElementById(id)?.focus(), 50);
}

/** A browser plays nothing until the page has been touched. */
function useSoundIsBlocked(): boolean {
  const [blocked, setBlocked] = useState(false);
  useEffect(() => {
    const check = (): void => setBlocked(speaker().state !== 'running');
    const timer = setTimeout(check, 1_000);
    speaker().addEventListener('statechange', check);
    return () => {
      clearTimeout(timer);
      speaker().removeEventListener('statechange', check);
    };
  }, []);
  return blocked;
}

interface Ringing {
  /** Of its place on the board. */
  id: string;
  rank: Exclude<Rank, 'system' | 'normal'>;
  label: string;
  userIds: string[];
  groupId?: string;
  why: string;
}

function reasonsOf(causes: Cause[]): Pick<Ringing, 'userIds' | 'why'> {
  const words = new Set(causes.map(({ why }) => causeWords[why]).filter(Boolean));
  return { userIds: [...new Set(causes.map(({ userId }) => userId))], why: [...words].join(', ') };
}

/** Stands on every screen, with a tone, from each new alarm until the dispatcher silences it. */
export function Alarm(): ReactElement | null {
  const { live } = useSession();
  useStore(live.seen);
  const { open } = useStore(live.picture);
  const failed = useStore(live.failed.kept).items.filter((item) => !item.silenced);
  const isLost = Boolean(useStore(live.connection).lostAt);
  const isUndone = useStore(live.losses.shown).some(tookARaise);
  const blocked = useSoundIsBlocked();
  const states = worthACard(open).filter((state) => live.isNew(state));
  const news = [
    ...states.map((state): Ringing => {
      const { episodeId: id, kind, groupId } = state;
      return { id, ...kinds[kind], groupId, ...reasonsOf(live.newsOf(state)) };
    }),
    ...failed.map((item): Ringing => {
      const { type: rank, userId, groupId } = item;
      return { id: 'failed', rank, label: failureLabel(item), userIds: [userId], groupId, why: '' };
    }),
  ].sort((one, other) => byRank(one.rank, other.rank));
  const [first] = news;
  const rank = first?.rank;
  const silence = (): void => {
    live.markSeen(states);
    live.failed.silence(failed);
  };

  const tone = rank ?? (isUndone ? 'alert' : isLost && 'lost');
  useEffect(() => {
    if (!tone) return undefined;
    play(tones[tone]);
    const timer = setInterval(() => play(tones[tone]), tone === 'lost' ? lostRepeatMs : repeatMs);
    return () => clearInterval(timer);
  }, [tone]);
  useEffect(() => {
    document.title = `${rank ? `(${news.length}) ${ranks[rank].label.toUpperCase()} · ` : ''}${isLost ? 'NOT LIVE · ' : ''}MCPTT Core`;
  }, [rank, news.length, isLost]);

  const unblock = blocked && <button onClick={() => void speaker().resume()}>Turn on sound</button>;
  if (!first || !rank) {
    return unblock ? (
      <div className="banner hint">
        <span>Your browser keeps the alarm silent until you touch this page.</span> {unblock}
      </div>
    ) : null;
  }
  return (
    <div className="banner alarm" data-rank={rank} role="alert">
      <RankIcon rank={rank} />
      <a href="#/" onClick={() => showOnBoard(first.id)}>
        <strong>{first.label}</strong> <NameList ids={first.userIds} />
        <Where groupId={first.groupId} />
        {first.why && `: ${first.why}`}
        {news.length > 1 && `, and ${counted(news.length - 1, 'more alarm')}`}
      </a>
      {unblock}
      <button onClick={silence}>Silence</button>
    </div>
  );
}

export function Missed(): ReactElement | null {
  const { live } = useSession();
  const [first, ...others] = useStore(live.missed);
  return first ? (
    <div className="banner lost" role="status">
      <span>
        <strong>Missed.</strong> <Ending state={first} />
        {others.length > 0 && `, and ${others.length} more`}
      </span>
      <button onClick={() => live.missed.set([])}>Dismiss</button>
    </div>
  ) : null;
}
