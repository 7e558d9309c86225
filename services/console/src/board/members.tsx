/** Who has answered a state, and how each one's bearer stands. Neither is notified, so they are read while in sight. */
import { allOf, type Acknowledgements, type Bearer, type Client } from '@mcptt/client/public';
import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import { useState, type ReactElement } from 'react';
import { Table } from '../shared/controls.js';
import { Name } from '../shared/names.js';
import { useSession } from '../shell/session.js';
import { isPersonal, type OpenState } from './picture.js';

const shownAtFirst = 8;

/** A large group is read less often. */
const intervalMs = (members: number): number => 1_000 + 4 * members;

export function useAnswers(
  { kind, episodeId, groupId, callId = '', offNetwork }: OpenState,
  inSight: boolean,
): UseQueryResult<Acknowledgements> {
  const { api } = useSession();
  return useQuery({
    queryKey: ['answers', episodeId],
    queryFn: () => api.acknowledgements(groupId ? { groupId } : { callId }),
    enabled: inSight && !offNetwork && kind !== 'alert' && kind !== 'user-emergency',
    refetchInterval: ({ state: { data } }) =>
      intervalMs(data ? data.acknowledged.length + data.pending.length : 0),
  });
}

async function readBearers(api: Client, query: Record<string, string>): Promise<Bearer[]> {
  const bearers: Bearer[] = [];
  for await (const bearer of allOf((page) => api.bearers({ ...query, ...page }))) bearers.push(bearer);
  return bearers;
}

const bearerWords: Record<Bearer['status'], string> = {
  'policy-only': 'policy only',
  requested: 'requested',
  authorised: 'authorised',
  allocated: 'allocated',
  failed: 'failed',
  'not-supported': 'not supported',
};

const answerWords = {
  pending: '○ No answer',
  declined: '✕ Declined',
  unasked: 'Not asked',
  acknowledged: '✓ Acknowledged',
  raised: 'Raised it',
};
type Answer = keyof typeof answerWords;

interface Props {
  state: OpenState;
  answers: UseQueryResult<Acknowledgements>;
  callId?: string;
  inSight: boolean;
}

export function Members({ state, answers, callId, inSight }: Props): ReactElement {
  const { api } = useSession();
  const [all, showAll] = useState(false);
  const personal = isPersonal(state);
  const query: Record<string, string> = personal ? { userId: state.initiator } : { callId: callId ?? '' };
  const bearers = useQuery({
    queryKey: ['bearers', query],
    queryFn: () => readBearers(api, query),
    enabled: inSight && (personal || Boolean(callId)),
    refetchInterval: ({ state: { data } }) => intervalMs(data?.length ?? 0),
  });

  const { flowId, pending = [], declined = [], acknowledged = [] } = answers.data ?? {};
  const lists: [Answer, string[]][] = [
    [flowId ? 'pending' : 'unasked', pending],
    ['declined', declined],
    ['acknowledged', acknowledged],
    ['raised', state.initiators],
  ];
  const bearerOf = new Map(bearers.isError ? [] : bearers.data?.map((bearer) => [bearer.userId, bearer]));
  const failed = (userId: string): number => Number(bearerOf.get(userId)?.status === 'failed');
  // Trouble first.
  const rows = [
    ...new Map(lists.flatMap(([answer, ids]) => ids.map((userId) => [userId, answer] as const))),
  ].sort(([one], [other]) => failed(other) - failed(one));
  const asked = pending.length + declined.length + acknowledged.length;

  const bearerCell = ([userId]: [string, Answer]): ReactElement => {
    const bearer = bearerOf.get(userId);
    if (!bearer) return <span className="muted">{bearers.isError ? 'unknown' : 'none'}</span>;
    return (
      <span className={bearer.status === 'failed' ? 'bad' : 'muted'} title={bearer.detail}>
        {bearerWords[bearer.status]} · ARP {bearer.arp}
      </span>
    );
  };

  return (
    <div className="members">
      {answers.isError && <p className="bad">The answers below could not be brought up to date.</p>}
      {state.kind === 'alert' && (
        <p className="muted">Members are told of an alert, and are not asked to acknowledge it.</p>
      )}
      {flowId && asked > 0 && (
        <label className="progress">
          <span>
            <strong>
              {acknowledged.length} of {asked}
            </strong>{' '}
            acknowledged
          </span>
          <progress value={acknowledged.length} max={asked} />
        </label>
      )}
      <Table
        items={rows.slice(0, all ? undefined : shownAtFirst)}
        columns={{
          Member: ([userId]) => <Name id={userId} />,
          Answer: ([, answer]) => <span data-answer={answer}>{answerWords[answer]}</span>,
          Bearer: bearerCell,
        }}
      />
      {rows.length > shownAtFirst && (
        <button className="quiet" aria-expanded={all} onClick={() => showAll(!all)}>
          {all ? 'Show fewer' : `Show all ${rows.length}`}
        </button>
      )}
    </div>
  );
}
