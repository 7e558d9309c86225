import {
  accept,
  type DirectoryFact,
  type Origin,
  type Outcome,
  type Refusal,
  type Revision,
} from '@mcptt/contracts';
import type { Directory } from './directory.js';

/** What a write did, and the entries that call control must catch up on before it is in force. */
export interface Write<T> {
  entry: T;
  created: boolean;
  touched: Omit<Revision, 'revision'>[];
}

export interface Decision<T> {
  facts: DirectoryFact[];
  answer: Outcome<Write<T>>;
}

export function written<T>(facts: DirectoryFact[], write: Write<T>): Decision<T> {
  return { facts, answer: accept(write) };
}

export function refused<T>(answer: Refusal): Decision<T> {
  return { facts: [], answer };
}

export type Rule<Input, T> = (directory: Directory, origin: Origin, input: Input) => Decision<T>;

/** An unchanged entry keeps its revision; a changed one takes the position that its new event will have. */
export function revisionsOf(
  { touched }: Write<unknown>,
  before: Directory,
  facts: DirectoryFact[],
  position: number,
): Revision[] {
  return touched.map(({ kind, id }) => {
    const index = facts.findIndex((fact) => fact.subject === id && fact.type.startsWith(`mcptt.${kind}.`));
    return {
      kind,
      id,
      revision: index < 0 ? (before[`${kind}s`].get(id)?.revision ?? 0) : position + index + 1,
    };
  });
}
