import { useMutation, useQuery } from '@tanstack/react-query';
import { memo, type ReactElement } from 'react';
import { rankOf } from '../board/picture.js';
import { Failure } from '../shared/controls.js';
import { Name } from '../shared/names.js';
import { RankBadge, RankIcon } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { TalkButton } from '../voice/talk-bar.js';
import { Radio, type Role } from './radio.js';

const near = (north: number, east: number): Role['location'] => ({
  latitude: 51.5 + north,
  longitude: 7.45 + east,
});

const roles: Role[] = [
  {
    user: 'firefighter-1',
    answersAfterMs: 800,
    alias: 'entry-team-leader',
    location: near(0.01412, 0.01531),
    pitch: 330,
  },
  { user: 'driver', answersAfterMs: 1_600, location: near(0.01387, 0.01602), pitch: 392 },
  { user: 'commander', answersAfterMs: 2_600, location: near(0.01354, 0.01488), pitch: 262 },
  { user: 'trainee', note: 'has no rights, and never answers', location: near(0.01349, 0.01475), pitch: 494 },
];

function Handset({ radio }: { radio: Radio }): ReactElement {
  const { userId, groupId, role, channel } = radio;
  const { groups, calls, users } = useStore(radio.picture);
  const { problem } = useStore(channel.state);
  const press = useMutation({ mutationFn: (type: Parameters<Radio['press']>[0]) => radio.press(type) });
  const [group, call] = [groups[groupId], calls[groupId]];
  return (
    <div className="radio" role="group" aria-label={`Simulated radio of ${role.user}`}>
      <div className="display">
        <strong>
          <Name id={userId} />
        </strong>
        {group && <RankBadge rank={rankOf(group, call, false)} />}
        <small>
          {call?.talker ? (
            <>
              <Name id={call.talker} /> is talking
            </>
          ) : users[userId]?.emergency ? (
            'is in emergency'
          ) : (
            (role.note ?? (
              <>
                on <Name id={groupId} />
              </>
            ))
          )}
        </small>
      </div>
      <div className="keys">
        <button className="solid emergency" onClick={() => press.mutate('emergency')}>
          <RankIcon rank="emergency" /> Emergency
        </button>
        <button onClick={() => press.mutate('imminent-peril')}>Peril</button>
        <button onClick={() => press.mutate('alert')}>Alert</button>
        <TalkButton channel={channel}>Hold to talk</TalkButton>
      </div>
      <Failure error={press.error ?? problem} />
    </div>
  );
}

export const TryIt = memo(function TryIt(): ReactElement {
  const { api } = useSession();
  const radios = useQuery({
    queryKey: ['radios'],
    queryFn: async () =>
      (await Promise.allSettled(roles.map((role) => Radio.switchOn(api, role)))).flatMap((outcome) =>
        outcome.status === 'fulfilled' ? outcome.value : [],
      ),
    staleTime: Infinity,
    structuralSharing: false,
  }).data;
  return (
    <aside aria-labelledby="try-it">
      <div className="heading">
        <h2 id="try-it">Try it: simulated radios</h2>
      </div>
      <p className="muted">
        {radios?.length === 0
          ? 'The sample brigade’s radios could not be switched on.'
          : 'Press Emergency and watch the board. The radios are simulated; what they raise is real.'}
      </p>
      <div className="radios">
        {radios?.map((radio) => (
          <Handset key={radio.userId} radio={radio} />
        ))}
      </div>
    </aside>
  );
});
