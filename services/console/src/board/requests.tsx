/** The confirmations behind raising and cancelling. */
import type { Client, GroupStateType } from '@mcptt/client/public';
import { createContext, useRef, type ReactElement } from 'react';
import { Dialog, Field } from '../shared/controls.js';
import { textOf } from '../shared/format.js';
import { Name, NameList } from '../shared/names.js';
import { kinds, ranks } from '../shared/rank.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import { isPersonal, raisesOf, type OpenState } from './picture.js';

export type Request =
  | { raise: GroupStateType; groupId?: string; callId?: string }
  | { end: OpenState; way: 'cancel' | 'withdraw' };

/** The dialog belongs to the board, so that it stays when the card or row that opened it moves or goes. */
export const AskContext = createContext<(request: Request) => void>(() => undefined);

/** The episode's id keeps a slow confirmation from ending a later state. */
function cancel(
  api: Client,
  { kind, episodeId, groupId = '', callId = '', initiator }: OpenState,
  reason: string,
): Promise<unknown> {
  const request = { episodeId, reason };
  if (kind === 'imminent-peril') return api.cancel(groupId, kind, request);
  if (kind === 'group-emergency') return api.cancel(groupId, 'emergency', request);
  return kind === 'private-emergency'
    ? api.cancelPrivateEmergency(callId, request)
    : api.cancelUserEmergency(initiator, request);
}

/** A cancel must not take with it a raise that the dispatcher has not seen. Clearing a user ends all their alerts. */
function whatWouldEnd(open: OpenState[], state: OpenState): string {
  const ending = open.filter((other) =>
    isPersonal(state)
      ? isPersonal(other) && other.initiator === state.initiator
      : other.episodeId === state.episodeId,
  );
  return ending.flatMap(raisesOf).join();
}

const consequences = {
  'imminent-peril': 'Every member is told, and the call goes on at normal priority.',
  'group-emergency':
    'Every member is told, and the call goes on at normal priority. Whoever raised it stays in emergency until that is cleared too.',
  'private-emergency':
    'The call goes on at normal priority. Whoever raised it stays in emergency until that is cleared too.',
  'user-emergency': 'This ends their own emergency and their priority. No group’s state changes.',
  alert: 'This ends all of their alerts and their own emergency. No group’s state changes.',
};

export function RequestDialog({ request, close }: { request: Request; close: () => void }): ReactElement {
  const { api, live } = useSession();
  const { open } = useStore(live.picture);
  const shown = useRef('end' in request ? whatWouldEnd(open, request.end) : '');
  if ('raise' in request) {
    const { raise: type, groupId, callId = '' } = request;
    const name = ranks[type].label.toLowerCase();
    const initiatedAt = (): string => new Date().toISOString();
    return (
      <Dialog
        title={
          <>
            Raise {name}{' '}
            {groupId ? (
              <>
                on <Name id={groupId} />
              </>
            ) : (
              'in this call'
            )}
            ?
          </>
        }
        confirm={`Raise ${name}`}
        className={`solid ${type}`}
        close={close}
        submit={() =>
          groupId
            ? api.groupCall({ groupId, type, initiatedAt: initiatedAt() })
            : api.upgrade(callId, { type })
        }
      >
        <p>
          Everyone concerned is called at once, with priority on the network. The trail records that you
          raised it.
        </p>
      </Dialog>
    );
  }

  const { way } = request;
  const state = open.find(({ episodeId }) => episodeId === request.end.episodeId) ?? request.end;
  const submit = async (form: FormData): Promise<unknown> => {
    const [was, is] = [shown.current, whatWouldEnd(live.picture.value.open, state)];
    shown.current = is;
    if (is && is !== was)
      throw new Error(
        'It has been raised again since you opened this. Check the board, and confirm once more.',
      );
    return cancel(api, state, textOf(form, 'reason'));
  };
  const name = state.kind === 'user-emergency' ? 'user’s emergency' : kinds[state.kind].label.toLowerCase();
  return (
    <Dialog
      title={`${way === 'cancel' ? 'Cancel' : 'Withdraw from'} this ${name}?`}
      confirm={way === 'cancel' ? `Cancel ${name}` : 'Withdraw'}
      close={close}
      submit={submit}
    >
      <p>
        Raised by <NameList ids={state.initiators} />
        {state.groupId && (
          <>
            {' '}
            on <Name id={state.groupId} />
          </>
        )}
        . {way === 'cancel' ? consequences[state.kind] : 'It goes on for the others who raised it.'}
      </p>
      <Field label="Reason" hint="kept in the trail">
        <input name="reason" required pattern=".*\S.*" maxLength={1000} autoComplete="off" />
      </Field>
    </Dialog>
  );
}
