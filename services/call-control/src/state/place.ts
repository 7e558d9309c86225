/** Where something happens: on a group, with or without its call, or in a private call. */
export type Place = GroupPlace | PrivatePlace;

export interface GroupPlace {
  kind: 'group';
  groupId: string;
}

export interface PrivatePlace {
  kind: 'private';
  callId: string;
}

/** A place as events and requests spell it. */
export interface PlaceIds {
  groupId?: string;
  callId?: string;
}

export function onGroup(groupId: string): GroupPlace {
  return { kind: 'group', groupId };
}

export function inPrivateCall(callId: string): PrivatePlace {
  return { kind: 'private', callId };
}

export function placeNamedBy({ groupId, callId }: PlaceIds): Place {
  if (groupId) return onGroup(groupId);
  if (callId) return inPrivateCall(callId);
  throw new RangeError('neither a group nor a call is named');
}

export function idsOf(place: Place): PlaceIds {
  return place.kind === 'group' ? { groupId: place.groupId } : { callId: place.callId };
}

/** The subject of what happens there, which keeps those events in order on Kafka. */
export function subjectOf(place: Place): string {
  return place.kind === 'group' ? place.groupId : place.callId;
}

export function isSamePlace(one: Place, other: Place): boolean {
  return subjectOf(one) === subjectOf(other);
}
