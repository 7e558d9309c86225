import { useEffect, useState, type ReactElement } from 'react';
import { counted } from '../shared/format.js';
import { Name, NameList } from '../shared/names.js';
import { kinds, RankIcon, ranks } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { beep, speaker } from '../voice/speaker.js';
import { Ending } from './ending.js';
import { worthACard } from './picture.js';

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
function showCard(episodeId: string): void {
  setTimeout(() => document.getElementById(episodeId)?.focus(), 50);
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

/** Stands on every screen, with a tone, from a new state until the dispatcher silences it. */
export function Alarm(): ReactElement | null {
  const { live } = useSession();
  useStore(live.seen);
  const { open } = useStore(live.picture);
  const isLost = Boolean(useStore(live.connection).lostAt);
  const blocked = useSoundIsBlocked();
  const news = worthACard(open).filter((state) => live.isNew(state));
  const [first] = news;
  const rank = first && kinds[first.kind].rank;

  const tone = rank ?? (isLost && 'lost');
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
      <a href="#/" onClick={() => showCard(first.episodeId)}>
        <strong>{kinds[first.kind].label}</strong> <NameList ids={live.newcomers(first)} />
        {first.groupId && (
          <>
            {' '}
            on <Name id={first.groupId} />
          </>
        )}
        {news.length > 1 && `, and ${counted(news.length - 1, 'more new state')}`}
      </a>
      {unblock}
      <button onClick={() => live.markSeen(news)}>Silence</button>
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
