/** The review shows the names that an episode recorded, or else ids: whoever has that id today may be someone else. */
import type { Episode } from '@mcptt/client/public';
import type { ReactElement } from 'react';
import { shortId } from '../shared/format.js';
import { useSession } from '../shell/session.js';

export function NameThen({ id, name }: { id: string; name: string | null }): ReactElement {
  const { me } = useSession();
  return <bdi title={id}>{name ?? shortId(id, me.value.userId)}</bdi>;
}

function nameIn(
  { initiatedBy, initiatedByName, endedBy, endedByName, otherNames }: Episode,
  id: string,
): string | null {
  if (id === initiatedBy) return initiatedByName;
  return otherNames?.[id] ?? (id === endedBy ? endedByName : null);
}

export function NamesThen({ episode, ids }: { episode: Episode; ids: string[] }): ReactElement {
  return (
    <>
      {ids.map((id, index) => (
        <span key={id}>
          {index > 0 && '; '}
          <NameThen id={id} name={nameIn(episode, id)} />
        </span>
      ))}
    </>
  );
}
