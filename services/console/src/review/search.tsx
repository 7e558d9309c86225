import type { Episode, Query } from '@mcptt/client/public';
import { useState, type ReactElement } from 'react';
import { Action, Field, PagedTable } from '../shared/controls.js';
import { duration, fullTime, saveFile, textOf } from '../shared/format.js';
import { kinds, RankBadge } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { ChainStatus } from './chain.js';
import { NameThen } from './names-then.js';

export function KindOf({ episode }: { episode: Episode }): ReactElement {
  return (
    <>
      <RankBadge {...kinds[episode.kind]} />{' '}
      {episode.network === 'off' && <span className="tag">Off-network</span>}
    </>
  );
}

function queryOf(form: FormData): Query {
  const text = (name: string): string | undefined => textOf(form, name) || undefined;
  const time = (name: string, plusMs: number): string | undefined =>
    text(name) && new Date(Date.parse(textOf(form, name)) + plusMs).toISOString();
  return {
    groupId: text('groupId'),
    userId: text('userId'),
    kind: text('kind'),
    from: time('from', 0),
    to: time('to', 59_999),
  };
}

export function Search(): ReactElement {
  const { api, live } = useSession();
  const groupIds = Object.keys(useStore(live.picture).groups);
  const [[query, searches], setSearch] = useState<[Query, number]>([{}, 0]);
  const download = (format: string, filter: Query) => async (): Promise<void> =>
    saveFile(`trail.${format}`, await (await api.exportTrail({ ...filter, kind: undefined, format })).blob());

  return (
    <div className="stack page">
      <div className="heading">
        <h1>Incident review</h1>
        <div className="buttons">
          <Action run={download('csv', query)}>Export events (CSV)</Action>
          <Action run={download('jsonl', {})}>Export the whole trail</Action>
          <Action
            run={async () =>
              saveFile('checkpoint.json', new Blob([JSON.stringify(await api.checkpoint(), null, 2)]))
            }
          >
            Save a checkpoint
          </Action>
        </div>
      </div>
      <ChainStatus />
      <form
        className="panel filters"
        role="search"
        onSubmit={(event) => {
          event.preventDefault();
          setSearch([queryOf(new FormData(event.currentTarget)), searches + 1]);
        }}
      >
        <Field label="Group" hint="its id">
          <input name="groupId" list="group-ids" />
        </Field>
        <datalist id="group-ids">
          {groupIds.slice(0, 2_000).map((id) => (
            <option key={id} value={id} />
          ))}
        </datalist>
        <Field label="User" hint="their id">
          <input name="userId" />
        </Field>
        <Field label="Kind">
          <select name="kind">
            <option value="">Any</option>
            {Object.entries(kinds).map(([kind, { label }]) => (
              <option key={kind} value={kind}>
                {label}
              </option>
            ))}
          </select>
        </Field>
        <Field label="From">
          <input name="from" type="datetime-local" max="9999-01-01T00:00" />
        </Field>
        <Field label="To">
          <input name="to" type="datetime-local" max="9999-01-01T00:00" />
        </Field>
        <button className="primary">Search</button>
      </form>
      <div className="panel flush">
        <PagedTable<Episode>
          queryKey={['episodes', query, searches]}
          read={(page) => api.episodes({ ...query, ...page })}
          empty="No episode matches."
          columns={{
            Started: ({ id, initiatedAt }) => <a href={`#/review/${id}`}>{fullTime(initiatedAt)}</a>,
            Kind: (episode) => <KindOf episode={episode} />,
            Group: ({ groupId, groupName }) => groupId && <NameThen id={groupId} name={groupName} />,
            'Started by': ({ initiatedBy, initiatedByName }) => (
              <NameThen id={initiatedBy} name={initiatedByName} />
            ),
            'Ended by': ({ endedBy, endedByName, endCause }) =>
              endedBy ? (
                <NameThen id={endedBy} name={endedByName} />
              ) : (
                (endCause ?? <strong>Still open</strong>)
              ),
            Lasted: ({ initiatedAt, endedAt }) =>
              endedAt && duration(Date.parse(endedAt) - Date.parse(initiatedAt)),
          }}
        />
      </div>
    </div>
  );
}
