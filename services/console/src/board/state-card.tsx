import type { Call, Identity } from '@mcptt/client/public';
import { memo, use, useEffect, useId, useRef, useState, type ReactElement, type RefObject } from 'react';
import { Facts } from '../shared/controls.js';
import { clockTime, duration, position, shortId } from '../shared/format.js';
import { Name } from '../shared/names.js';
import { kinds, RankIcon } from '../shared/rank.js';
import { useSession } from '../shell/session.js';
import { ListenButton } from '../voice/talk-bar.js';
import { Acknowledge, Answered, takesAnswers, useAnswers } from './answering.js';
import { Members } from './members.js';
import { sendersOf, type OpenState } from './open-states.js';
import { AskContext } from './requests.js';
import { isMember, mayRaise, seesAll, wayToEnd } from './rights.js';

function Elapsed({ since }: { since: string }): ReactElement {
  const { live } = useSession();
  const [now, setNow] = useState(live.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(live.now()), 1_000);
    return () => clearInterval(timer);
  }, [live]);
  return (
    <time className="elapsed" dateTime={since} title={`Since ${clockTime(since)}`}>
      {duration(now - Date.parse(since))}
    </time>
  );
}

function useInSight(element: RefObject<HTMLElement | null>): boolean {
  const [inSight, setInSight] = useState(false);
  useEffect(() => {
    const observer = new IntersectionObserver((entries) =>
      setInSight(entries.at(-1)?.isIntersecting ?? false),
    );
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, [element]);
  return inSight;
}

export function Talker({ call }: { call?: Call }): ReactElement {
  if (call?.to && call.state === 'establishing') return <span>Ringing</span>;
  if (!call?.talker) return <span className="muted">{call ? 'In a call, nobody talking' : 'No call'}</span>;
  return (
    <span className="talker">
      <Name id={call.talker} /> is talking{call.type === 'system' && ' in a system call'}
    </span>
  );
}

function Initiators({ state, me }: { state: OpenState; me: Identity }): ReactElement {
  const givenBy = (userId: string): Pick<OpenState, 'functionalAlias' | 'location'> =>
    userId === state.initiator ? state : (state.others?.find((other) => other.userId === userId) ?? {});
  return (
    <>
      {sendersOf(state).map((userId) => {
        const { functionalAlias, location } = givenBy(userId);
        const contact = state.outOfContact?.[userId];
        return (
          <div key={userId}>
            <strong>
              <Name id={userId} />
            </strong>
            {functionalAlias && ` as ${shortId(functionalAlias, me.userId)}`}
            <div className="muted">{location ? position(location) : 'No location given'}</div>
            {contact && (
              <div className="bad">Out of contact{contact.since && ` since ${clockTime(contact.since)}`}</div>
            )}
          </div>
        );
      })}
    </>
  );
}

interface Props {
  state: OpenState;
  call?: Call;
  me: Identity;
  isNew: boolean;
}

function Card({ state, call, me, isNew }: Props): ReactElement {
  const { live } = useSession();
  const ask = use(AskContext);
  const [card, heading] = [useRef<HTMLElement>(null), useId()];
  const inSight = useInSight(card);
  const answers = useAnswers(state, inSight);
  const {
    kind,
    groupId,
    callId,
    to,
    offNetwork,
    outside,
    expiresAt,
    since,
    lastRaisedAt = since,
    lastRaisedBy = '',
  } = state;
  const { rank, label } = kinds[kind];
  const way = wayToEnd(me, state);
  const isParty = call && [call.originator, call.to].includes(me.userId);
  const channel = offNetwork ? undefined : groupId ? isMember(me, groupId) && groupId : isParty && callId;

  return (
    <article
      ref={card}
      id={state.episodeId}
      tabIndex={-1}
      className="card"
      data-rank={rank}
      data-new={isNew || undefined}
      aria-labelledby={heading}
    >
      <div className="card-head">
        <RankIcon rank={rank} />
        <h3 id={heading}>
          <span className="kind">
            {label}
            {offNetwork && ', off-network'}
          </span>{' '}
          <Name id={groupId ?? state.initiator} />
        </h3>
        {isNew && <span className="new">New</span>}
        <Elapsed since={state.since} />
      </div>
      <Facts
        facts={{
          'Raised by': <Initiators state={state} me={me} />,
          'Raised again': lastRaisedAt !== since && (
            <>
              at {clockTime(lastRaisedAt)}, by <Name id={lastRaisedBy} />
            </>
          ),
          Answer: takesAnswers(state) && <Answered {...{ state, answers, me }} />,
          'In a call with': to && <Name id={to} />,
          Floor: !offNetwork && !outside && (groupId ?? callId) && <Talker call={call} />,
          'Times out at': expiresAt && clockTime(expiresAt),
          Source: offNetwork && 'An uploaded journal, by that device’s clock. No end has been reported.',
        }}
      />
      {!offNetwork && <Members state={state} answers={answers} callId={call?.id} inSight={inSight} />}
      <div className="buttons">
        <Acknowledge {...{ state, answers, call, me }} />
        {channel && <ListenButton id={channel} />}
        {kind === 'imminent-peril' && !offNetwork && mayRaise(me, groupId ?? '', 'emergency') && (
          <button onClick={() => ask({ raise: 'emergency', groupId })}>Upgrade…</button>
        )}
        {way && (
          <button
            onClick={() => {
              live.markSeen([state]);
              ask({ end: state, way });
            }}
          >
            {way === 'cancel' ? 'Cancel…' : 'Withdraw…'}
          </button>
        )}
        {seesAll(me) && <a href={`#/review/${state.episodeId}`}>Review</a>}
      </div>
    </article>
  );
}

/** The list of open states is made anew at each change, so a card compares its own by value. */
export const StateCard = memo(
  Card,
  (one, other) =>
    one.call === other.call &&
    one.me === other.me &&
    one.isNew === other.isNew &&
    JSON.stringify(one.state) === JSON.stringify(other.state),
);
