import { useSyncExternalStore, type ReactElement } from 'react';
import { useSession } from '../shell/session.js';

function useName(id: string): string {
  const { names } = useSession();
  return useSyncExternalStore(names.version.subscribe, () => names.of(id));
}

/** Isolated, so that a right-to-left name cannot reorder what stands beside it. */
export function Name({ id }: { id: string }): ReactElement {
  return <bdi title={id}>{useName(id)}</bdi>;
}

export function NameList({ ids }: { ids: string[] }): ReactElement {
  return (
    <>
      {ids.map((id, index) => (
        <span key={id}>
          {index > 0 && '; '}
          <Name id={id} />
        </span>
      ))}
    </>
  );
}
