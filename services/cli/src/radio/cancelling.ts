/** A terminal radio's cancels. Each names the raise that its display had shown when the command came (rule 24). */
import { raisesOf } from '@mcptt/client';
import type { Call, CancelRequest, GroupState, UserState } from '@mcptt/contracts';
import { laterRaiseIn, newerRaiseWords, short } from '../words.js';
import type { TerminalRadio } from './terminal-radio.js';

async function cancelShown<State extends GroupState | UserState | Call>(
  { display }: TerminalRadio,
  read: () => Promise<State>,
  subjectOf: (state: State) => string,
  send: (state: State, request: CancelRequest) => Promise<unknown>,
): Promise<void> {
  const [shown, initiatedAt] = [new Map(display.latest), new Date().toISOString()];
  const state = await read();
  const subject = subjectOf(state);
  // A member who is not affiliated has been told nothing.
  if (!shown.has(subject)) display.showRaises(raisesOf(state));
  const seenFlowId = (shown.get(subject) ?? display.latest.get(subject))?.flowId;
  try {
    await send(state, { seenFlowId, initiatedAt });
  } catch (error) {
    const later = laterRaiseIn(error);
    if (!later) throw error;
    display.latest.set(subject, later);
    const words = newerRaiseWords(later, raisesOf(state), short);
    throw new Error(`${words} Give the command again to end that too.`, { cause: error });
  }
}

export function cancelState(set: TerminalRadio, group: string): Promise<void> {
  const { api } = set.radio;
  if (!group && set.call.kind === 'private')
    return cancelShown(
      set,
      () => api.getCall(set.call.id),
      ({ id }) => id,
      ({ id }, request) => api.cancelPrivateEmergency(id, request),
    );
  return cancelShown(
    set,
    () => api.groupState(group || (set.call.groupId ?? '')),
    ({ groupId }) => groupId,
    ({ groupId, imminentPeril }, request) =>
      api.cancel(groupId, imminentPeril ? 'imminent-peril' : 'emergency', request),
  );
}

export function clearOwn(set: TerminalRadio): Promise<void> {
  const { api, userId } = set.radio;
  return cancelShown(
    set,
    () => api.userState(userId),
    () => userId,
    (_, request) => api.cancelUserEmergency(userId, request),
  );
}
