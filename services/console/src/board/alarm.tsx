import { useEffect, useState, type ReactElement } from 'react';
import { counted } from '../shared/format.js';
import { Name } from '../shared/names.js';
import { kinds, RankIcon, ranks } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { beep, speaker } from '../voice/speaker.js';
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

function play(notes: number[]): void {
  notes.forEach((pitch, index) => pitch > 0 && beep(pitch, index * noteSeconds, noteSeconds));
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

  useEffect(() => {
    if (!rank) return undefined;
    play(tones[rank]);
    const timer = setInterval(() => play(tones[rank]), repeatMs);
    return () => clearInterval(timer);
  }, [rank]);
  useEffect(() => play(isLost ? tones.lost : []), [isLost]);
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
      <a href="#/" onClick={() => scrollTo(0, 0)}>
        <strong>{kinds[first.kind].label}</strong> <Name id={first.initiator} />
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
