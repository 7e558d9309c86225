import { useState, type ReactElement } from 'react';
import { counted } from '../shared/format.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { TryIt } from '../try-it/try-it.js';
import { Ending } from './ending.js';
import { FailedList } from './failed-list.js';
import { Groups } from './groups.js';
import { tookARaise } from './losses.js';
import { worthACard } from './open-states.js';
import { AskContext, RequestDialog, type Request } from './requests.js';
import { seesAll } from './rights.js';
import { StateCard } from './state-card.js';

const mostEndedShown = 5;

export function Board(): ReactElement {
  const session = useSession();
  const { live } = session;
  const [me, picture, { status }] = [useStore(session.me), useStore(live.picture), useStore(live.connection)];
  useStore(live.seen);
  const isUndone = useStore(live.losses.shown).some(tookARaise);
  const [request, ask] = useState<Request>();
  const cards = worthACard(picture.open);
  const ended = picture.ended.filter((state) => live.follows(state)).slice(0, mostEndedShown);
  const tryIt = session.sample && me.roles.includes('admin');

  return (
    <AskContext value={ask}>
      <h1 className="unseen">Live board</h1>
      <div className={tryIt ? 'board with-radios' : 'board'}>
        <div className="stack" data-stale={status !== 'live' || undefined}>
          <FailedList />
          <section aria-labelledby="open">
            <div className="heading">
              <h2 id="open">{cards.length > 0 ? counted(cards.length, 'open state') : 'Open states'}</h2>
            </div>
            {cards.length === 0 && (
              <p className="panel calm">
                {status === 'live' && !isUndone ? (
                  <>
                    <strong>All clear.</strong> No emergency, peril or alert is in progress
                    {seesAll(me) ? '' : ' on the groups that you follow'}.
                  </>
                ) : (
                  <>
                    <strong>Unknown.</strong>{' '}
                    {isUndone
                      ? 'Someone whose raise was lost may still need help.'
                      : 'The board is not live.'}
                  </>
                )}
              </p>
            )}
            <div className="cards">
              {cards.map((state) => (
                <StateCard
                  key={state.episodeId}
                  state={state}
                  call={picture.calls[state.groupId ?? state.callId ?? '']}
                  me={me}
                  isNew={live.isNew(state)}
                />
              ))}
            </div>
            {ended.length > 0 && (
              <ul className="ended" aria-label="Recently ended">
                {ended.map((state) => (
                  <li key={state.episodeId + state.at}>
                    <Ending state={state} />
                    {seesAll(me) && <a href={`#/review/${state.episodeId}`}>Review</a>}
                  </li>
                ))}
              </ul>
            )}
          </section>
          {status !== 'connecting' && <Groups picture={picture} me={me} />}
        </div>
        {tryIt && <TryIt />}
      </div>
      {request && <RequestDialog request={request} close={() => ask(undefined)} />}
    </AskContext>
  );
}
