import { accept, checkSelfOrMonitor, excerpt, refuse, seesAll } from '@mcptt/contracts';
import type {
  Answer,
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
import { checkGroup, checkMember, checkParty } from './rules/checks.js';
import { profileOf, userOf, type State } from './state/state.js';
import { callView, groupView, userView } from './state/views.js';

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

  async profile(userId: string): Promise<Pick<Identity, 'profile' | 'memberOf'>> {
    const state = await this.journal.current();
    const profile = profileOf(state, userId);
    return { profile, memberOf: profile ? userOf(state, userId).memberOf : [] };
  }

  awaitDirectory(revisions: Revision[], timeoutMs: number): Promise<boolean> {
    const holds = (state: State, { kind, id, revision }: Revision): boolean =>
      (state[replicas[kind]].get(id)?.revision ?? 0) >= revision;
    return this.journal.until((state) => revisions.every((revision) => holds(state, revision)), timeoutMs);
  }
}
