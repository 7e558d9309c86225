/** A radio's side of on-network floor control (TS 24.380 6.2.4), as a pure function. */
import { notQueued, type FloorMessage } from './messages.js';

export interface Participant {
  state: 'no-permission' | 'pending-request' | 'has-permission' | 'pending-release' | 'queued';
  /** T100, T101 or T104, and how many more times its message may be sent. */
  retry?: { at: number; left: number };
  /** Of the newest Floor Taken or Floor Idle. */
  sequence?: number;
}

export type ParticipantInput = 'press' | 'let-go' | 'tick' | FloorMessage;
type Sent = 'request' | 'release' | 'queue-position-request';

export const listening: Participant = { state: 'no-permission' };
const retryMs = 500;
/** C100, C101 and C104. */
const sendings = 3;
const repeated: Partial<Record<Participant['state'], Sent>> = {
  'pending-request': 'request',
  'pending-release': 'release',
  queued: 'queue-position-request',
};

export function participate(
  before: Participant,
  input: ParticipantInput,
  now: number,
): { participant: Participant; send?: Sent } {
  const { state, retry } = before;
  const sequence = typeof input === 'string' ? before.sequence : (input.sequence ?? before.sequence);
  const stay = { participant: { ...before, sequence } };
  const rest = (next: Participant['state']): { participant: Participant } => ({
    participant: { state: next, sequence },
  });
  const ask = (
    next: Participant['state'],
    left = sendings - 1,
  ): { participant: Participant; send?: Sent } => ({
    participant: { state: next, sequence, retry: { at: now + retryMs, left } },
    send: repeated[next],
  });

  if (input === 'press')
    return state === 'no-permission' || state === 'pending-release' ? ask('pending-request') : stay;
  if (input === 'let-go')
    return state === 'no-permission' || state === 'pending-release' ? stay : ask('pending-release');
  if (input === 'tick') {
    if (!retry || now < retry.at) return stay;
    if (retry.left > 0) return ask(state, retry.left - 1);
    return state === 'queued' ? ask('pending-release') : rest('no-permission');
  }

  switch (input.type) {
    case 'granted':
      // Unasked, it answers an implicit request that went with the call.
      return state === 'pending-release' ? stay : rest('has-permission');
    case 'deny':
      return state === 'pending-request' || state === 'queued' ? rest('no-permission') : stay;
    case 'revoke':
      return state === 'has-permission' || state === 'no-permission' ? ask('pending-release') : stay;
    case 'queue-position-info':
      if (state !== 'pending-request' && state !== 'queued') return stay;
      if (input.queueInfo?.position === notQueued) return ask('pending-request');
      // Asking again now and then recovers a place that the server has forgotten.
      return { participant: { state: 'queued', sequence, retry: { at: now + 4 * retryMs, left: sendings } } };
    case 'taken':
    case 'idle': {
      const age = before.sequence === undefined ? -1 : ((before.sequence - (sequence ?? 0)) << 16) >> 16;
      if (age > 0) return { participant: before };
      // A repeat of what was already known may have been overtaken by the grant.
      const ends =
        state === 'pending-release' ||
        (state === 'has-permission' && age < 0) ||
        (state === 'queued' && input.type === 'idle');
      return ends ? rest('no-permission') : stay;
    }
    default:
      return stay;
  }
}
