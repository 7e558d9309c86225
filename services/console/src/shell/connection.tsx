import type { ReactElement } from 'react';
import { clockTime } from '../shared/format.js';
import { useStore } from '../shared/store.js';
import { useSession } from './session.js';
import { signOut } from './sign-in.js';

const states = {
  connecting: ['Connecting', ''],
  live: ['Live', ''],
  stalled: ['Not live', 'Call control is not answering.'],
  reconnecting: ['Not live', 'The connection is lost, and is being retried.'],
  closed: ['Signed out', 'Your sign-in has expired.'],
} as const;

export function ConnectionState(): ReactElement {
  const { status } = useStore(useSession().live.connection);
  return (
    <span className="connection" data-status={status} role="status">
      {states[status][0]}
    </span>
  );
}

export function ConnectionBanner(): ReactElement | null {
  const { status, cause, lostAt, expiresAt } = useStore(useSession().live.connection);
  const again = <button onClick={signOut}>Sign in again</button>;
  if (lostAt) {
    return (
      <div className="banner lost" role="alert">
        <span>
          <strong>{cause ?? states[status][1]}</strong> The board is as it was at {clockTime(lostAt)}: a new
          emergency will not be shown.
        </span>
        {status === 'closed' && again}
      </div>
    );
  }
  return expiresAt ? (
    <div className="banner lost" role="status">
      <span>Your sign-in ends at {clockTime(expiresAt)}, and the board with it.</span>
      {again}
    </div>
  ) : null;
}
