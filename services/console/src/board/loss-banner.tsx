import type { ReactElement } from 'react';
import { clockTime, counted } from '../shared/format.js';
import { Name } from '../shared/names.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';

const mostListed = 5;

const inWords = (type: string): string => type.replace(/^mcptt\.|\.v\d+$/g, '').replace(/[.-]/g, ' ');

/** A raise that the database lost has gone from the board, and its sender may believe that it stands. */
export function LossBanner(): ReactElement | null {
  const { losses } = useSession().live;
  const shown = useStore(losses.shown);
  const latest = shown.at(-1);
  if (!latest) return null;

  const events = shown.reduce((sum, loss) => sum + loss.events, 0);
  const commands = shown
    .flatMap((loss) => loss.commands)
    .filter(({ actor, urgent }) => actor ?? urgent)
    .sort((one, other) => Number(other.urgent) - Number(one.urgent));
  return (
    <div className="banner lost" role="alert">
      <div>
        <strong>
          The database lost {shown.every((loss) => loss.complete) ? '' : 'at least '}
          {counted(events, 'confirmed event')}
        </strong>
        , as found at {clockTime(latest.time)}. The board shows what is left.{' '}
        {commands.length > 0 && 'Check with these people, and do again what is still needed:'}
        <ul>
          {commands.slice(0, mostListed).map(({ flowId, type, subject, actor = '', time }) => (
            <li key={flowId + type + actor}>
              {clockTime(time)} {actor && <Name id={actor} />}: {inWords(type)}, <Name id={subject} />
            </li>
          ))}
          {commands.length > mostListed && (
            <li>and {commands.length - mostListed} more, which the trail has</li>
          )}
        </ul>
      </div>
      <button onClick={() => losses.dismiss(shown)}>Dismiss</button>
    </div>
  );
}
