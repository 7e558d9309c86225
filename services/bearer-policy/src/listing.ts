import { keyAfter, pageFrom, type Bearer, type BearerQuery, type Page } from '@mcptt/contracts';
import { bearerOf, type State } from './rules/state.js';

const keyOf = ({ callId, userId }: Pick<Bearer, 'callId' | 'userId'>): string => `${callId} ${userId}`;

/** Live bearers, by call and then by user. */
export function listBearers(state: State, query: BearerQuery): Page<Bearer> {
  const after = keyAfter(query);
  const bearers: Bearer[] = [];
  for (const callId of query.callId === undefined ? [...state.calls.keys()].sort() : [query.callId]) {
    const call = state.calls.get(callId);
    if (!call) continue;
    const userIds = call.userIds.filter(
      (userId) => userId === (query.userId ?? userId) && keyOf({ callId, userId }) > after,
    );
    for (const userId of userIds.sort()) bearers.push(bearerOf(state, callId, call, userId));
    if (bearers.length > query.limit) break;
  }
  return pageFrom(bearers, query.limit, keyOf);
}
