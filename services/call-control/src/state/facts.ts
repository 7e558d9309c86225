import type { CallControlFact } from '@mcptt/contracts';

export type FactOfType<Type extends CallControlFact['type']> = Extract<CallControlFact, { type: Type }>;
export type DataOf<Type extends CallControlFact['type']> = FactOfType<Type>['data'];

type StateChange = 'started' | 'initiator-added' | 'repeated' | 'initiator-withdrawn' | 'ended';
/** The same change of an imminent peril, a group's emergency or a private call's. */
export type OfState<Change extends StateChange> =
  FactOfType<`mcptt.${'imminent-peril' | 'group-emergency' | 'private-emergency'}.${Change}.v1`>;
