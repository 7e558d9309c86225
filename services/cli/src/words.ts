/** Raises, places and contact, as people read them. */
import { ApiError } from '@mcptt/client/public';
import type { Contact, Location, Loss, Notification, Raise } from '@mcptt/contracts';

/** How an id is written. */
export type Naming = (id: string) => string;
export const inFull: Naming = (id) => id;

export function short(id: string | null | undefined): string {
  return id?.replace(/^sip:|@.*$/g, '') ?? '';
}

export const unabbreviated = (kind: string): string => (kind === 'peril' ? 'imminent-peril' : kind);

const typeWords = { emergency: 'EMERGENCY', 'imminent-peril': 'IMMINENT PERIL', alert: 'ALERT' };

const endWords: Partial<Record<string, string>> = { timeout: 'it timed out', 'call-ended': 'its call ended' };

export function positionWords({ latitude, longitude, altitude, accuracy, time }: Location): string {
  const details = [
    accuracy !== undefined && `within ${accuracy} m`,
    altitude !== undefined && `altitude ${altitude} m`,
    time && `as of ${time}`,
  ].filter(Boolean);
  return `${latitude}, ${longitude}${details.length > 0 ? ` (${details.join(', ')})` : ''}`;
}

export function contactWords({ online, since }: Contact): string {
  return `${online ? 'in contact' : 'OUT OF CONTACT'}${since ? ` since ${since}` : ''}`;
}

function whatAndWhere(
  {
    type,
    userId,
    groupId,
    to,
    functionalAlias,
  }: Pick<Raise, 'type' | 'userId' | 'groupId' | 'to' | 'functionalAlias'>,
  name: Naming,
): string {
  const where = groupId ? ` on ${name(groupId)}` : to ? ` in a call to ${name(to)}` : '';
  return `${typeWords[type]} from ${name(userId)}${functionalAlias ? ` as ${name(functionalAlias)}` : ''}${where}`;
}

const placed = (location: Location | undefined): string =>
  location ? `, position ${positionWords(location)}` : '';

/** It ends with the id by which it is acknowledged and cancelled. */
export function raiseWords(raise: Raise, name: Naming = inFull): string {
  const { raisedAt, location, acknowledgedBy, unansweredAt, flowId } = raise;
  const answer = acknowledgedBy
    ? `acknowledged by ${name(acknowledgedBy)}`
    : unansweredAt
      ? `UNANSWERED, escalated at ${unansweredAt}`
      : 'no person has answered yet';
  return `${whatAndWhere(raise, name)} at ${raisedAt}${placed(location)}; ${answer}; raise ${flowId}`;
}

/** A line for the loss, and one for each command of a user's that it took. */
export function lossWords(
  { service, time, events, complete, commands }: Loss,
  name: Naming = inFull,
): string[] {
  const lost = commands.flatMap(({ type, subject, actor, time: at, urgent }) =>
    (actor ?? urgent)
      ? `  ${urgent ? 'UNDONE' : 'Undone'}: ${type.replace(/^mcptt\.|\.v\d+$/g, '')} on ${name(subject)}${actor ? ` by ${name(actor)}` : ''} at ${at}`
      : [],
  );
  const count = `${complete ? '' : 'at least '}${events}`;
  return [
    `THE DATABASE LOST ${count} confirmed events of ${service}, as found at ${time}. Do again what is still needed.`,
    ...lost,
  ];
}

/** What a notification about a raise or its sender says. */
export function newsWords(frame: Notification, name: Naming = inFull): string | undefined {
  const { type, userId = '', groupId, raise, refused, location, contact, cause, acknowledge } = frame;
  if (type === 'user.location-changed' && location)
    return `${name(userId)} is now at ${positionWords(location)}`;
  if (type === 'user.contact-changed' && contact) return `${name(userId)} is ${contactWords(contact)}`;
  if (refused) {
    const more = refused.merged > 0 ? ` (${refused.merged} more of theirs went untold)` : '';
    return `Refused: ${whatAndWhere({ ...refused, userId, groupId }, name)}${placed(location)}: ${refused.detail}${more}`;
  }
  if (!raise) return undefined;
  if (type === 'raise.repeated') return `Raised again: ${raiseWords(raise, name)}`;
  if (type === 'raise.acknowledged')
    return `${name(raise.acknowledgedBy ?? frame.by ?? '')} has acknowledged the ${whatAndWhere(raise, name)}`;
  const opening =
    cause === 'no-answer'
      ? acknowledge
        ? 'Escalated to you'
        : 'Nobody has answered'
      : `Nobody answered before ${endWords[cause ?? ''] ?? 'it ended'}`;
  return `${opening}: ${raiseWords(raise, name)}`;
}

export type LaterRaise = NonNullable<ApiError['laterRaise']>;

export const laterRaiseIn = (error: unknown): LaterRaise | undefined =>
  error instanceof ApiError ? error.laterRaise : undefined;

/** In full if it is among those that could be read, or else as the refusal names it. */
export function newerRaiseWords(later: LaterRaise, known: Raise[], name: Naming = inFull): string {
  const raise = known.find(({ flowId }) => flowId === later.flowId);
  const words = raise
    ? raiseWords(raise, name)
    : `from ${name(later.userId)} at ${later.raisedAt}; raise ${later.flowId}`;
  return `Nothing was cancelled, because there is a newer raise: ${words}.`;
}
