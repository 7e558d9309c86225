import type { Fact, Loss, Origin, Stored } from '@mcptt/contracts';
import type { Map as Table } from 'immutable';

/** A service's state: named tables of values that can be written as JSON. It is immutable, so a failed commit has nothing to undo. */
export type Tables<S> = { readonly [Name in keyof S]: Table<string, unknown> };

/** A state as a fold of facts. */
export interface Model<S extends Tables<S>, F extends Fact> {
  /** Raise it when the shape of the state changes: older snapshots are then ignored. */
  version: number;
  initial: S;
  evolve: (state: S, fact: F & Stored) => S;
  /** For tables whose values are not plain JSON: how to read one back from a snapshot. */
  revive?: Partial<Record<keyof S, (json: unknown) => unknown>>;
  /** The facts that set right whoever has acted on events that the database has since lost. */
  restate?: (state: S, undone: (F & Stored)[], origin: Origin, loss: Loss) => F[];
}

export interface Decision<F extends Fact, A, S = never> {
  facts: F[];
  /** The state after each fact, if deciding has folded them already. They are then not folded again. */
  states?: S[];
  answer: A;
}

/** Decides on the state at a log position. It must be free of side effects: after a conflict it is run again. */
export type Decide<S, F extends Fact, A> = (state: S, time: string, position: number) => Decision<F, A, S>;

export interface Change<S, F extends Fact> {
  event: F & Stored;
  before: S;
  after: S;
}
