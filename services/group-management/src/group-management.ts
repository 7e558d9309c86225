import { accept, refusalFact, refuse } from '@mcptt/contracts';
import type {
  Answer,
  Attempt,
  Caller,
  DirectoryFact,
  GroupManagementApi,
  Revision,
  Written,
} from '@mcptt/contracts';
import { Journal, pause } from '@mcptt/event-store';
import { Host, originOf, ServiceContext } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { listById } from './listing.js';
import type { Directory } from './rules/directory.js';
import { deleteGroup, putGroup } from './rules/groups.js';
import { deleteUser, putUser } from './rules/users.js';
import { revisionsOf, type Rule } from './rules/write.js';

type Api = GroupManagementApi;

const confirmationMs = 2_000;

@Injectable()
export class GroupManagement implements Api {
  constructor(
    private readonly host: Host,
    private readonly service: ServiceContext,
    private readonly journal: Journal<Directory, DirectoryFact>,
  ) {}

  status: Api['status'] = () => this.service.status();

  putUser: Api['putUser'] = ({ caller, user }) =>
    this.write(caller, { request: 'put-user', userId: user.id }, putUser, user);
  deleteUser: Api['deleteUser'] = ({ caller, id }) =>
    this.write(caller, { request: 'delete-user', userId: id }, deleteUser, id);
  putGroup: Api['putGroup'] = ({ caller, group }) =>
    this.write(caller, { request: 'put-group', groupId: group.id }, putGroup, group);

  deleteGroup: Api['deleteGroup'] = async ({ caller, id }) => {
    const state = await this.host.peers['call-control'].getGroupState({ caller, groupId: id });
    if (!state.ok && state.problem.code !== 'not-found') return state;
    const stateInProgress = state.ok && (state.value.emergency ?? state.value.imminentPeril) !== null;
    return this.write(caller, { request: 'delete-group', groupId: id }, deleteGroup, { id, stateInProgress });
  };

  getUser: Api['getUser'] = async ({ id }) => {
    const user = (await this.journal.current()).users.get(id);
    return user ? accept(user.entry) : refuse('not-found', `There is no user ${id}.`);
  };

  getGroup: Api['getGroup'] = async ({ id }) => {
    const group = (await this.journal.current()).groups.get(id);
    return group ? accept(group.entry) : refuse('not-found', `There is no group ${id}.`);
  };

  listUsers: Api['listUsers'] = async (query) =>
    accept(listById((await this.journal.current()).users, query));
  listGroups: Api['listGroups'] = async (query) =>
    accept(listById((await this.journal.current()).groups, query));

  private async write<Input, T>(
    caller: Caller,
    attempt: Attempt,
    rule: Rule<Input, T>,
    input: Input,
  ): Answer<Written<T>> {
    const { answer, revisions } = await this.journal.execute((directory, time, position) => {
      const origin = originOf(caller, time);
      const { facts, answer } = rule(directory, origin, input);
      const revisions = answer.ok ? revisionsOf(answer.value, directory, facts, position) : [];
      return {
        facts: answer.ok ? facts : [refusalFact(origin, attempt, answer.problem)],
        answer: { answer, revisions },
      };
    });
    if (!answer.ok) return answer;

    const { entry, created } = answer.value;
    return accept({ entry, created, applied: await this.confirm(revisions) });
  }

  /** The write is stored whatever happens here. This only finds out whether the next request will see it. */
  private async confirm(revisions: Revision[]): Promise<boolean> {
    const answered = new AbortController();
    const answer = this.host.peers['call-control'].awaitDirectory({ revisions, timeoutMs: confirmationMs });
    const outcome = await Promise.race([answer, pause(confirmationMs, answered.signal)]).finally(() =>
      answered.abort(),
    );
    return outcome?.ok === true && outcome.value;
  }
}
