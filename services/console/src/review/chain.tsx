import { useQuery } from '@tanstack/react-query';
import type { ReactElement } from 'react';
import { Failure } from '../shared/controls.js';
import { counted, fullTime } from '../shared/format.js';
import { useSession } from '../shell/session.js';

/** A longer trail takes a while to verify, so that is left to be asked for. */
const verifiedUnasked = 20_000;

export function ChainStatus(): ReactElement {
  const { api } = useSession();
  const length = useQuery({
    queryKey: ['chain', 'length'],
    queryFn: async () => (await api.checkpoint()).position,
  });
  const check = useQuery({
    queryKey: ['chain', 'check'],
    queryFn: () => api.verify(),
    enabled: length.isFetchedAfterMount && (length.data ?? Infinity) <= verifiedUnasked,
  });
  const { data, isFetching, dataUpdatedAt } = check;
  const again = (
    <button
      className="screen-only"
      aria-disabled={isFetching}
      onClick={() => void check.refetch({ cancelRefetch: false })}
    >
      {isFetching ? 'Verifying…' : 'Verify now'}
    </button>
  );
  if (check.error) return <Failure error={check.error}>{again}</Failure>;
  return (
    <p className={`notice ${data ? (data.valid ? 'good' : 'bad') : ''}`} role="status">
      {data ? (
        <span>
          <strong>
            {data.valid
              ? '✓ The hash chain is whole.'
              : '✕ The trail has been tampered with, or is not whole.'}
          </strong>{' '}
          {data.firstBroken?.reason} {counted(data.events, 'event')}, head{' '}
          <code>{data.head.slice(0, 16)}</code>, checked {fullTime(new Date(dataUpdatedAt).toISOString())}.
          {data.undone &&
            ` The database has lost ${counted(data.undone, 'confirmed event')}, which it records as undone.`}
          {data.unchecked && (
            <strong> The log of {data.unchecked.join(' and ')} could not be compared.</strong>
          )}
          {data.behind && <strong> The trail is behind: the latest events may be missing here.</strong>}
        </span>
      ) : (
        <span>
          The hash chain has not been verified
          {length.data !== undefined && `: it has ${counted(length.data, 'event')}`}.
        </span>
      )}
      {again}
    </p>
  );
}
