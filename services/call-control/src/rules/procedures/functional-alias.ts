/** Activating a functional alias (TS 24.379 9A.2.2.3.3). */
import {
  accept,
  checkSelfOrAdmin,
  refuse,
  type Activation,
  type By,
  type Outcome,
  type Refusal,
} from '@mcptt/contracts';
import type { DataOf } from '../../state/facts.js';
import type { Draft } from '../draft.js';

export function activateAlias(
  draft: Draft,
  { caller, functionalAlias, userId }: By<Activation>,
): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId);
  if (refusal) return refusal;
  const definition = draft.state.aliases.get(functionalAlias)?.entry;
  if (!definition) return noSuchAlias(functionalAlias);
  if (!definition.authorizedUsers.includes(userId) || !draft.state.profiles.get(userId)?.entry) {
    return refuse('not-authorised', `${userId} is not among the authorizedUsers of ${functionalAlias}.`);
  }
  const holders = draft.state.holders.get(functionalAlias) ?? [];
  if (holders.includes(userId)) return accept(null);

  const [longestHeld] = holders;
  if (longestHeld && holders.length >= (definition.maxActivations ?? Infinity)) {
    if (!definition.allowTakeover)
      return refuse('conflict', `${functionalAlias} is in use, and cannot be taken over.`);
    endActivation(draft, { functionalAlias, userId: longestHeld, cause: 'taken-over' });
  }
  draft.emit('mcptt.functional-alias.activated.v1', functionalAlias, { functionalAlias, userId });
  return accept(null);
}

export function deactivateAlias(
  draft: Draft,
  { caller, functionalAlias, userId }: By<Activation>,
): Outcome<null> {
  const refusal = checkSelfOrAdmin(caller, userId);
  if (refusal) return refusal;
  if (!draft.state.aliases.get(functionalAlias)?.entry) return noSuchAlias(functionalAlias);
  endActivation(draft, { functionalAlias, userId, cause: 'deactivated' });
  return accept(null);
}

export function endActivation(draft: Draft, data: DataOf<'mcptt.functional-alias.deactivated.v1'>): void {
  if (!draft.state.holders.get(data.functionalAlias)?.includes(data.userId)) return;
  draft.emit('mcptt.functional-alias.deactivated.v1', data.functionalAlias, data);
}

function noSuchAlias(id: string): Refusal {
  return refuse('not-found', `There is no functional alias ${id}.`);
}
