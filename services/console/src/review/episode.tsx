import type { Episode } from '@mcptt/client/public';
import { useQuery } from '@tanstack/react-query';
import type { ReactElement } from 'react';
import { Boundary } from '../shared/boundary.js';
import { Facts, Failure } from '../shared/controls.js';
import { coordinates, duration, fullTime, saveFile } from '../shared/format.js';
import { kinds } from '../shared/rank.js';
import { useSession } from '../shell/session.js';
import { ChainStatus } from './chain.js';
import { Diagram } from './diagram.js';
import { NamesThen, NameThen } from './names-then.js';
import { KindOf } from './search.js';

const authorities = {
  initiator: 'As its initiator',
  permission: 'By the permission to cancel',
  emergency: 'By raising an emergency, which replaces a peril',
  timer: 'The administrator’s timeout',
  call: 'It ended with its private call',
};

const sources = { own: 'On the word of their own device', witnessed: 'As witnessed by another device' };

function Person({ id, name, via }: { id: string; name: string | null; via: string | null }): ReactElement {
  return (
    <>
      <strong>
        <NameThen id={id} name={name} />
      </strong>{' '}
      <code>{id}</code>
      {via && (
        <>
          {' '}
          through <code>{via}</code>
        </>
      )}
    </>
  );
}

function Summary({ episode }: { episode: Episode }): ReactElement {
  const { initiatedBy, initiatedAt, initiators, location, endedBy, endedAt, authority, reason, offNetwork } =
    episode;
  const { lastRaisedAt, unansweredAt } = episode;
  return (
    <div className="halves">
      <section className="panel">
        <h2>Started</h2>
        <Facts
          facts={{
            By: <Person id={initiatedBy} name={episode.initiatedByName} via={episode.initiatedVia} />,
            At: fullTime(initiatedAt),
            'Last raised': lastRaisedAt && lastRaisedAt !== initiatedAt && fullTime(lastRaisedAt),
            'Escalated, unanswered': unansweredAt && fullTime(unansweredAt),
            Alias: episode.functionalAlias,
            Location: location && coordinates(location),
            'In a call with': episode.to && <NamesThen episode={episode} ids={[episode.to]} />,
            'Also raised by': initiators.length > 1 && (
              <NamesThen episode={episode} ids={initiators.slice(1)} />
            ),
            Source:
              offNetwork &&
              `${sources[offNetwork.startSource]}, received ${fullTime(offNetwork.startReceivedAt)}`,
            Permission: offNetwork?.startPermitted === false && 'They did not hold it when this was uploaded',
            'Accounts from': offNetwork && <NamesThen episode={episode} ids={offNetwork.witnesses} />,
          }}
        />
      </section>
      <section className="panel">
        <h2>Ended</h2>
        {endedAt ? (
          <Facts
            facts={{
              By: endedBy ? (
                <Person id={endedBy} name={episode.endedByName} via={episode.endedVia} />
              ) : (
                'No user'
              ),
              At: `${fullTime(endedAt)}, after ${duration(Date.parse(endedAt) - Date.parse(initiatedAt))}`,
              Authority: authority && authorities[authority],
              Reason: reason && <bdi>{reason}</bdi>,
              Source:
                offNetwork?.endSource &&
                `${sources[offNetwork.endSource]}, received ${fullTime(offNetwork.endReceivedAt ?? endedAt)}`,
            }}
          />
        ) : (
          <p>{offNetwork ? 'No device has reported its end.' : 'It is still in progress.'}</p>
        )}
      </section>
    </div>
  );
}

export function EpisodePage({ id }: { id: string }): ReactElement {
  const { api } = useSession();
  const { data, error } = useQuery({
    queryKey: ['episode', id],
    async queryFn() {
      const episode = await api.episode(id);
      return {
        episode,
        flows: await Promise.all(
          episode.flowIds.map(async (flowId) => ({ flowId, ...(await api.flow(flowId)) })),
        ),
      };
    },
    // The trail follows by a moment, and members answer a cancel after it.
    refetchInterval: ({ state }) =>
      Date.now() - Date.parse(state.data?.episode.endedAt ?? '') > 60_000 ? false : 2_000,
  });
  const { episode, flows } = data ?? {};

  return (
    <div className="stack page">
      <a className="screen-only" href="#/review">
        ← All episodes
      </a>
      <Failure error={error} />
      {!episode && <h1 className={error ? 'unseen' : 'muted'}>Loading the episode…</h1>}
      {episode && (
        <>
          <div className="heading">
            <div>
              <h1>
                {kinds[episode.kind].label}:{' '}
                <NameThen
                  id={episode.groupId ?? episode.initiatedBy}
                  name={episode.groupId ? episode.groupName : episode.initiatedByName}
                />
              </h1>
              <KindOf episode={episode} />{' '}
              <span className="muted">
                episode <code>{episode.id}</code>
              </span>
            </div>
            <div className="buttons screen-only">
              <button
                onClick={() =>
                  saveFile(`episode-${episode.id}.json`, new Blob([JSON.stringify(data, null, 2)]))
                }
              >
                Export
              </button>
              <button onClick={() => print()}>Print</button>
            </div>
          </div>
          {episode.network === 'off' && (
            <p className="notice">
              This happened with no server in reach. Its times are by the devices’ own clocks.
            </p>
          )}
          <Summary episode={episode} />
          <ChainStatus />
          {flows?.map((flow) => (
            <Boundary key={flow.flowId}>
              <Diagram episode={episode} {...flow} />
            </Boundary>
          ))}
        </>
      )}
    </div>
  );
}
