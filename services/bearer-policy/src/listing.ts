import { keyAfter, pageFrom, type Bearer, type BearerQuery, type Page } from '@mcptt/contracts';
import { keyOf } from './rules/app-sessions.js';
import { statusOf, wantedFor } from './rules/converge.js';
import { levelOf, policyOf, type CallBearers, type State } from './rules/state.js';

/** Live bearers, by call and then by user. */
export function listBearers(state: State, query: BearerQuery, hasPcf: boolean): Page<Bearer> {
  const bearerOf = (callId: string, call: CallBearers, userId: string): Bearer => {
    const level = levelOf(state, call, userId);
    const status = hasPcf
      ? statusOf(wantedFor(state, call, userId, ''), state.sessions.get(keyOf({ callId, userId })))
      : ({ status: 'policy-only' } as const);
    return { userId, callId, level, ...policyOf(state).levels[level], ...status };
  };

  const after = keyAfter(query);
  const bearers: Bearer[] = [];
  for (const callId of query.callId === undefined ? [...state.calls.keys()].sort() : [query.callId]) {
    const call = state.calls.get(callId);
    if (!call) continue;
    const userIds = call.userIds.filter(
      (userId) => userId === (query.userId ?? userId) && keyOf({ callId, userId }) > after,
    );
    for (const userId of userIds.sort()) bearers.push(bearerOf(callId, call, userId));
    if (bearers.length > query.limit) break;
  }
  return pageFrom(bearers, query.limit, keyOf);
}
