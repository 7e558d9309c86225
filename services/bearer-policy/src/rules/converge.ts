/** The next request that brings a bearer's app session to the wanted priority, and what may be said of it meanwhile. */
import { isDeepStrictEqual } from 'node:util';
import type { Bearer } from '@mcptt/contracts';
import type { AppSession, Ask } from './app-sessions.js';
import { strengthOf } from './policy.js';
import { levelOf, policyOf, type CallBearers, type State } from './state.js';

/** What is wanted for a member of this call. With no registered device, the network cannot be asked. */
export function wantedFor(
  state: State,
  call: CallBearers,
  userId: string,
  callbackUrl: string,
): Ask | undefined {
  const device = state.devices.get(userId);
  const level = levelOf(state, call, userId);
  return device && { level, resPrio: policyOf(state).levels[level].resPrio, device, callbackUrl };
}

export type Step =
  | { kind: 'create'; ask: Ask }
  | { kind: 'update'; ask: Ask; uri: string; callbackId: string }
  | { kind: 'delete'; uri: string }
  | { kind: 'forget' };

/** To be asked only while none of this bearer's requests is under way here. */
export function nextStep(ask: Ask | undefined, session: AppSession | undefined): Step | undefined {
  if (!session) return ask && { kind: 'create', ask };
  const { resource, answer } = session;
  if (!ask) return resource ? { kind: 'delete', uri: resource.uri } : { kind: 'forget' };

  const unchanged = isDeepStrictEqual(ask, session.ask);
  if (!resource) return unchanged && answer === 'refused' ? undefined : { kind: 'create', ask };

  // Neither the UE's address nor the termination callback can be patched (TS 29.514 5.6.2.5).
  const rebound = !isDeepStrictEqual(
    [ask.device, ask.callbackUrl],
    [session.ask.device, session.ask.callbackUrl],
  );
  // A PATCH that was never answered, or was cut off by a crash, could land after the next one. So a change of
  // priority then takes a new app session, and the late request finds nothing to raise.
  const couldBeUndone = !unchanged && (resource.inDoubt === true || answer === 'pending');
  // A priority that is no longer due is not left in the network because the PCF refuses to lower it.
  const stuckHigh = answer === 'refused' && strengthOf(ask.resPrio) < strengthOf(resource.resPrio);
  if (rebound || couldBeUndone || stuckHigh || resource.releasing || session.report === 'lost')
    return { kind: 'delete', uri: resource.uri };

  return unchanged && (answer === 'authorised' || answer === 'refused')
    ? undefined
    : { kind: 'update', ask, ...resource };
}

/** Never `allocated` without the network's word on this very priority. */
export function statusOf(
  ask: Ask | undefined,
  session: AppSession | undefined,
): Pick<Bearer, 'status' | 'detail'> {
  if (!ask) return { status: 'policy-only', detail: 'The user has registered no device.' };
  // Any copy may answer, and only the one that talks to the PCF knows where its callbacks go.
  const isCurrent =
    session && isDeepStrictEqual({ ...ask, callbackUrl: '' }, { ...session.ask, callbackUrl: '' });
  if (!isCurrent || session.answer === 'pending') return { status: 'requested' };

  const { answer, report, resource, detail } = session;
  if (answer !== 'authorised' || report === 'lost') return { status: 'failed', detail };
  if (resource?.releasing) return { status: 'requested' };
  if (!resource?.prioritySupported) {
    return {
      status: 'not-supported',
      detail: 'The PCF took the request, but does not support MCPTT priority.',
    };
  }
  return { status: report === 'allocated' ? 'allocated' : 'authorised', detail };
}
