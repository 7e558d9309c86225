import type { ReactElement, ReactNode } from 'react';
import { clockTime } from '../shared/format.js';
import { Name } from '../shared/names.js';
import { kinds } from '../shared/rank.js';
import type { Ended } from './picture.js';

function how({ unseen, by, cause }: Ended): ReactNode {
  if (unseen) return 'while this board was not live';
  if (cause === 'superseded') return 'by becoming an emergency';
  if (by)
    return (
      <>
        by <Name id={by} />
      </>
    );
  return cause === 'no-answer'
    ? 'because nobody answered'
    : cause === 'idle'
      ? 'with its idle call'
      : 'by a timer';
}

export function Ending({ state }: { state: Ended }): ReactElement {
  const { kind, groupId, initiator, at } = state;
  return (
    <span>
      <time dateTime={at}>{clockTime(at)}</time> {kinds[kind].label}, <Name id={groupId ?? initiator} />:{' '}
      {state.outside && state.unseen && 'answered or '}ended {how(state)}
    </span>
  );
}
