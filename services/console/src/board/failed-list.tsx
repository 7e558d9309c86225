import { useState, type ReactElement } from 'react';
import { clockTime, counted, position } from '../shared/format.js';
import { Name } from '../shared/names.js';
import { RankBadge, ranks } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import type { FailedRaise } from './failed-raises.js';

/** They must not push the open states out of sight. */
const shownAtFirst = 3;

export const failureLabel = ({ how, type }: FailedRaise): string =>
  `${how} ${ranks[type].label.toLowerCase()}`;

export function Where({ groupId, to }: { groupId?: string; to?: string }): ReactElement | null {
  const id = groupId ?? to;
  return id ? (
    <>
      {groupId ? ' on ' : ' in a call to '}
      <Name id={id} />
    </>
  ) : null;
}

export function FailedList(): ReactElement | null {
  const { failed } = useSession().live;
  const { items, dropped } = useStore(failed.kept);
  const [all, showAll] = useState(false);
  if (items.length === 0) return null;
  return (
    <section aria-labelledby="failed">
      <div className="heading">
        <h2 id="failed" tabIndex={-1}>
          {counted(items.length, 'raise')} that did not get through
        </h2>
        {items.length > 1 && <button onClick={() => failed.dismiss(items)}>Dismiss all</button>}
      </div>
      <ul className="failed">
        {items.slice(0, all ? undefined : shownAtFirst).map((item) => (
          <li key={item.key} className="notice bad">
            <div>
              <RankBadge rank={item.type} label={failureLabel(item)} />{' '}
              <strong>
                <Name id={item.userId} />
              </strong>
              <Where groupId={item.groupId} to={item.to} />, at{' '}
              <time dateTime={item.at}>{clockTime(item.at)}</time>
              {item.times > 1 && ` (${item.times} times)`}
              <div>{item.why}</div>
              <div className="muted">{item.location ? position(item.location) : 'No location given'}</div>
            </div>
            <button onClick={() => failed.dismiss([item])}>Dismiss</button>
          </li>
        ))}
      </ul>
      {items.length > shownAtFirst && (
        <button className="quiet" aria-expanded={all} onClick={() => showAll(!all)}>
          {all ? 'Show fewer' : `Show all ${items.length}`}
        </button>
      )}
      {dropped > 0 && (
        <p className="muted">There was no room for {counted(dropped, 'older one')}. The trail has them.</p>
      )}
    </section>
  );
}
