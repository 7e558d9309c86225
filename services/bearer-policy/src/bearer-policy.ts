import { isDeepStrictEqual } from 'node:util';
import { accept, causedBy, refusalFact, refuse, seesAll } from '@mcptt/contracts';
import type { BearerPolicyApi, BearerPolicyFact, Stored } from '@mcptt/contracts';
import { Journal } from '@mcptt/event-store';
import { reactOnce } from '@mcptt/messaging';
import { originOf, ServiceContext } from '@mcptt/runtime';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { listBearers } from './listing.js';
import { adjust, triggers, type Trigger } from './rules/adjust.js';
import { completePolicy } from './rules/policy.js';
import { policyKey, policyOf, type State } from './rules/state.js';

type Api = BearerPolicyApi;

@Injectable()
export class BearerPolicyService implements Api, OnApplicationBootstrap {
  constructor(
    private readonly service: ServiceContext,
    private readonly journal: Journal<State, BearerPolicyFact>,
  ) {}

  onApplicationBootstrap(): void {
    this.service.consume({
      from: ['call-control'],
      catalogue: triggers,
      handle: reactOnce(this.journal, (state, event: Trigger & Stored, time) =>
        adjust(state, causedBy(event, time), event),
      ),
    });
  }

  status: Api['status'] = () => this.service.status();

  getPolicy: Api['getPolicy'] = async () => accept(policyOf(await this.journal.current()));

  putPolicy: Api['putPolicy'] = ({ caller, policy }) => {
    const answer = completePolicy(policy);
    return this.journal.execute((state, time): { facts: BearerPolicyFact[]; answer: typeof answer } => {
      const origin = originOf(caller, time);
      if (!answer.ok)
        return { facts: [refusalFact(origin, { request: 'put-bearer-policy' }, answer.problem)], answer };
      if (isDeepStrictEqual(answer.value, policyOf(state))) return { facts: [], answer };
      const data = { policy: answer.value };
      return {
        facts: [{ type: 'mcptt.bearer-policy.changed.v1', subject: policyKey, ...origin, data }],
        answer,
      };
    });
  };

  listBearers: Api['listBearers'] = async ({ caller, ...query }) => {
    const userId = query.userId ?? (seesAll(caller) ? undefined : caller.userId);
    if (userId !== caller.userId && !seesAll(caller)) {
      return refuse('not-authorised', "Only a monitor or an admin may see another user's bearers.");
    }
    return accept(listBearers(await this.journal.current(), { ...query, userId }));
  };
}
