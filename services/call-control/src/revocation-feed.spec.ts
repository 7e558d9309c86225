import { expect, it } from 'vitest';
import { RevocationFeed } from './revocation-feed.js';
import { revoke } from './state/revocations.js';
import { initialState } from './state/state.js';

it('names everyone first, then each change, and everyone again when the state has been folded anew', async () => {
  const time = new Date(0).toISOString();
  let listener;
  const journal = {
    state: revoke(initialState, 'a', time),
    onChange: (given) => (listener = given),
    current: async () => journal.state,
    until: async () => true,
  };
  const commit = (subject) =>
    listener({
      event: { subject },
      before: journal.state,
      after: (journal.state = revoke(journal.state, subject, time)),
    });
  const batches = new RevocationFeed(journal).follow(new AbortController().signal);
  const next = async () => {
    const { whole, revocations } = (await batches.next()).value;
    return [whole, ...revocations.map(({ userId }) => userId)];
  };

  expect(await next()).toEqual([true, 'a']);
  ['b', 'c'].forEach(commit);
  expect(await next()).toEqual([false, 'b', 'c']);
  expect(await next()).toEqual([false]);
  journal.state = revoke(initialState, 'b', time);
  commit('d');
  expect(await next()).toEqual([true, 'b', 'd']);
});
