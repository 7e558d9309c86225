import { evolve } from './evolve.js';
import { withSets } from './sets.js';
import { initialState, type Answers, type GroupActivity, type LiveCall, type ToldFlow } from './state.js';

export const model = {
  version: 6,
  initial: initialState,
  evolve,
  revive: {
    groups: withSets<GroupActivity>('affiliated'),
    calls: withSets<LiveCall>('members', 'participants'),
    flows: withSets<ToldFlow>('awaiting', 'declined'),
    answers: withSets<Answers>('acknowledged', 'declined'),
  },
};
