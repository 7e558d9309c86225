import { accept, checkSelfOrMonitor, excerpt, refuse, seesAll } from '@mcptt/contracts';
import type {
  Acknowledgements,
  Answer,
  Names,
  Call,
  CallControlFact,
  Caller,
  GroupState,
  Identity,
  Revision,
  UserState,
} from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import { ServiceContext } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { findEndedCall } from './ended-calls.js';
import { checkGroup, checkMember, checkParty } from './rules/steps/checks.js';
import { placeNamedBy } from './state/place.js';
import { definitionOf, profileOf, userOf, type State } from './state/state.js';
import { acknowledgementsView, callView, groupView, userView } from './state/views.js';

const replicas = {
  user: 'profiles',
  group: 'definitions',
  'functional-alias': 'aliases',
  'bearer-policy': 'capacity',
} as const;

/** Reads. Each sees everything that any copy had confirmed before it. */
@Injectable()
export class Queries {
  constructor(
    private readonly service: ServiceContext,
    private readonly journal: Journal<State, CallControlFact>,
  ) {}

  /** A live or ended call, as this copy knows it now. */
  async findCall(callId: string): Answer<Call> {
    const { state } = this.journal;
    const live = state.calls.get(callId);
    const call = live ? callView(state, live) : await findEndedCall(this.service.database, callId);
    return call ? accept(call) : refuse('not-found', `There is no call ${excerpt(callId)}.`);
  }

  async call(caller: Caller, callId: string): Answer<Call> {
    const state = await this.journal.current();
    const call = await this.findCall(callId);
    if (!call.ok || seesAll(caller)) return call;
    const { groupId } = call.value;
    return (
      (groupId ? checkMember(state, groupId, caller.userId) : checkParty(call.value, caller.userId)) ?? call
    );
  }

  async groupState(caller: Caller, groupId: string): Answer<GroupState> {
    const state = await this.journal.current();
    const refusal = seesAll(caller) ? checkGroup(state, groupId) : checkMember(state, groupId, caller.userId);
    return refusal ?? accept(groupView(state, groupId));
  }

  async userState(caller: Caller, userId: string): Answer<UserState> {
    const refusal = checkSelfOrMonitor(caller, userId);
    if (refusal) return refusal;
    const state = await this.journal.current();
    // A deleted user's emergency stays in sight until someone clears it.
    const known = profileOf(state, userId) ?? userOf(state, userId).emergency;
    return known ? accept(userView(state, userId)) : refuse('not-found', `There is no user ${userId}.`);
  }

  async acknowledgements(
    caller: Caller,
    of: { groupId: string } | { callId: string },
  ): Answer<Acknowledgements> {
    const visible = await ('groupId' in of
      ? this.groupState(caller, of.groupId)
      : this.call(caller, of.callId));
    if (!visible.ok) return visible;
    const view = acknowledgementsView(
      this.journal.state,
      placeNamedBy({ ...of, groupId: visible.value.groupId }),
    );
    return view
      ? accept(view)
      : refuse('not-in-progress', 'No emergency or imminent peril is in progress there.');
  }

  async profile(userId: string): Promise<Pick<Identity, 'profile' | 'groups'>> {
    const state = await this.journal.current();
    const profile = profileOf(state, userId);
    const groups = (profile ? userOf(state, userId).memberOf : [])
      .flatMap((groupId) => definitionOf(state, groupId) ?? [])
      .map(({ id, allowEmergency, allowImminentPeril, allowAlert }) => ({
        id,
        allowEmergency,
        allowImminentPeril,
        allowAlert,
      }));
    return { profile, groups };
  }

  /** Without a role, a user learns the names of their groups and of those groups' members. */
  async names(caller: Caller, ids: string[]): Promise<Names> {
    const state = await this.journal.current();
    const own = new Set([caller.userId, ...userOf(state, caller.userId).memberOf]);
    const entries = ids.flatMap((id): [string, string][] => {
      const visible =
        seesAll(caller) || own.has(id) || userOf(state, id).memberOf.some((groupId) => own.has(groupId));
      const name = (profileOf(state, id) ?? definitionOf(state, id))?.displayName;
      return visible && name ? [[id, name]] : [];
    });
    return { names: Object.fromEntries(entries) };
  }

  awaitDirectory(revisions: Revision[], timeoutMs: number): Promise<boolean> {
    const holds = (state: State, { kind, id, revision }: Revision): boolean =>
      (state[replicas[kind]].get(id)?.revision ?? 0) >= revision;
    return this.journal.until((state) => revisions.every((revision) => holds(state, revision)), timeoutMs);
  }
}
