/** Standing raises, and who has answered them (rules 8, 18 and 19). */
import type { Acknowledgements } from '@mcptt/contracts';
import { subjectOf, type Place } from './place.js';
import { listOf, noIds, outside, type IdSet } from './sets.js';
import type { StandingRaise } from './shapes.js';
import { audienceAt, definitionOf, isMember, raisedAt, type State } from './state.js';

function lookUp(state: State, flowIds: IdSet = noIds): StandingRaise[] {
  return listOf(flowIds).flatMap((flowId) => state.raises.get(flowId) ?? []);
}

/** Oldest first. */
export function raisesAt(state: State, place: Place): StandingRaise[] {
  return lookUp(state, state.standing.get(subjectOf(place))?.raises);
}

/** Those for which a person's answer is still wanted. */
export function unheardAt(state: State, place: Place): StandingRaise[] {
  return lookUp(state, state.standing.get(subjectOf(place))?.unheard);
}

/** That of its emergency or peril; or, if there is none, the latest alert. */
export function latestRaiseAt(state: State, place: Place): StandingRaise | undefined {
  const raised = raisedAt(state, place);
  return raised ? state.raises.get(raised.latest.flowId) : raisesAt(state, place).at(-1);
}

/** The raise that an answer to this flow answers. */
export function raiseAnsweredBy(state: State, flowId: string): StandingRaise | undefined {
  return state.raises.get(state.flows.get(flowId)?.raiseId ?? flowId);
}

export function episodeIdOf({ stateId, alertId }: StandingRaise): string {
  const episodeId = stateId ?? alertId;
  if (!episodeId) throw new RangeError('a raise has outlived its episodes');
  return episodeId;
}

/**
 * Rule 8: an answer covers the raise that it answers, and earlier ones of the same state or by the same sender.
 * Another user's alert is another casualty, of whom the one who answers may know nothing.
 */
export function covers(answered: StandingRaise, other: StandingRaise): boolean {
  const isSameState = other.stateId !== undefined && other.stateId === answered.stateId;
  return other.serial <= answered.serial && (isSameState || other.userId === answered.userId);
}

/** Rule 19: the members of the groups to which these raises were escalated. */
export function escalatedAudience(state: State, raises: StandingRaise[]): string[] {
  const groupIds = new Set(raises.flatMap((raise) => raise.escalatedTo ?? []));
  const members = [...groupIds].flatMap((groupId) => definitionOf(state, groupId)?.members ?? []);
  return [...new Set(members.map((member) => member.userId))];
}

export function wasEscalatedTo(state: State, userId: string, raises: StandingRaise[]): boolean {
  return raises.some(({ escalatedTo }) => escalatedTo !== undefined && isMember(state, escalatedTo, userId));
}

export function acknowledgementsOf(state: State, raise: StandingRaise): Acknowledgements {
  const covering = raisesAt(state, raise.place).filter((later) => covers(later, raise));
  const all = (pick: (each: StandingRaise) => IdSet): IdSet =>
    noIds.union(...covering.map(pick)).delete(raise.userId);
  const acknowledged = all((each) => each.acknowledged);
  const persons = all((each) => each.persons);
  const asked = raise.to ? noIds.add(raise.to) : audienceAt(state, raise.place);
  return {
    episodeId: episodeIdOf(raise),
    flowId: raise.asks ? raise.askedIn : undefined,
    acknowledged: listOf(acknowledged),
    declined: outside(raise.declined, acknowledged),
    pending: outside(asked, acknowledged.union(raise.declined).add(raise.userId)),
    automatic: outside(acknowledged, persons),
    raisedBy: raise.userId,
  };
}
