/** What a device is given before it goes off the network, and what is taken from it afterwards. No live state changes. */
import { createHash } from 'node:crypto';
import { accept, priorityRights, refuse } from '@mcptt/contracts';
import type { OffNetworkProfile, OffNetworkRecord, Outcome, Permission, Refusal } from '@mcptt/contracts';
import { offNetworkEpisode, offNetworkEpisodes } from '../../state/off-network.js';
import { definitionOf, profileOf, userOf, type State } from '../../state/state.js';
import { checkMember, holds } from '../steps/checks.js';
import type { Draft } from '../draft.js';

/** Each takes an event. The open ones go first. */
const mostEndedAtOnce = 8;

const digest = (...parts: unknown[]): Buffer => createHash('sha256').update(JSON.stringify(parts)).digest();

/** In the organisation-local scope (RFC 2365). */
function derivedAddress(groupId: string): string {
  const [first = 0, second = 0, third = 0] = digest(groupId);
  return `239.${192 + (first & 3)}.${second}.${third}`;
}

/**
 * The same from every device's account, in the form of a UUID (RFC 9562 version 8). On the air a raise is named
 * by its type and time alone. That id goes to the first initiator who is reported; any other has one of their own.
 */
export function episodeIdOf({ groupId, type, raisedAt }: OffNetworkRecord, initiator?: string): string {
  const hex = digest(groupId, type, raisedAt, initiator ?? false).toString('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

export function offNetworkProfile(
  state: State,
  userId: string,
  issuedAt: string,
): Outcome<OffNetworkProfile> {
  const user = profileOf(state, userId);
  if (!user) return refuse('not-found', `There is no user ${userId}.`);
  const { priority, permissions, emergencyGroup, imminentPerilGroup } = user;
  const { memberOf, selectedGroup } = userOf(state, userId);
  const groups = memberOf
    .flatMap((groupId) => definitionOf(state, groupId) ?? [])
    .map((group) => ({
      id: group.id,
      multicastAddress: group.multicastAddress ?? derivedAddress(group.id),
      codec: group.codec,
      receiveOnly: group.members.some((member) => member.userId === userId && member.receiveOnly),
      allowEmergency: group.allowEmergency,
      allowImminentPeril: group.allowImminentPeril,
      allowAlert: group.allowAlert,
      emergencyTimeoutMs: group.emergencyTimeoutMs,
      imminentPerilTimeoutMs: group.imminentPerilTimeoutMs,
      maxTalkMs: group.maxTalkMs,
    }));
  return accept({
    userId,
    issuedAt,
    priority,
    permissions,
    emergencyGroup,
    imminentPerilGroup,
    selectedGroup,
    groups,
  });
}

function permissionFor({ type, change }: OffNetworkRecord): Permission {
  if (type === 'alert') return change === 'started' ? 'alert' : 'cancel-alert';
  return priorityRights[type][change === 'started' ? 'permission' : 'cancelPermission'];
}

/** A device speaks for its own user's acts, and as a witness on that user's groups. */
export function checkOffNetworkRecord(
  state: State,
  uploader: string,
  record: OffNetworkRecord,
): Refusal | undefined {
  const { groupId, change, source, userId, cause } = record;
  const refusal = checkMember(state, groupId, uploader);
  if (refusal) return refusal;
  if (source === 'own' && userId !== uploader) {
    return refuse('not-authorised', `${uploader} cannot give an act of ${userId ?? 'nobody'} as their own.`);
  }
  if ((change === 'ended') !== (cause !== undefined))
    return refuse('invalid-request', 'cause: belongs to an end, and to nothing else');
  if ((cause === 'timeout') !== (userId === undefined))
    return refuse('invalid-request', 'userId: belongs to every record but a timeout');
  return undefined;
}

/** Who has the id of this start's raise, if it has not been settled before. */
export function firstInitiatorOf(state: State, start: OffNetworkRecord): string | undefined {
  return offNetworkEpisode(state, start.groupId, episodeIdOf(start))?.start?.initiator ?? start.userId;
}

/**
 * An END on the air ends every raise of its type and time. But someone who raised one of them, and may end no
 * other, has only withdrawn theirs; unless it is the other initiator's own device that says it obeyed.
 */
function episodesEndedBy(state: State, uploader: string, end: OffNetworkRecord): string[] {
  const { groupId, type, raisedAt, userId = '', cause } = end;
  const starts = offNetworkEpisodes(state, groupId).flatMap(({ start, ...episode }) =>
    start?.type === type && episode.raisedAt === raisedAt ? { ...start, ended: episode.ended } : [],
  );
  if (starts.length === 0) return [episodeIdOf(end)];
  const right = cause === 'superseded' ? priorityRights.emergency.permission : permissionFor(end);
  const withdraws = !holds(state, userId, right) && starts.some(({ initiator }) => initiator === userId);
  return starts
    .filter(({ initiator }) => !withdraws || initiator === userId || initiator === uploader)
    .sort((one, other) => Number(one.ended ?? false) - Number(other.ended ?? false))
    .slice(0, mostEndedAtOnce)
    .map(({ episodeId }) => episodeId);
}

function episodesOf(
  state: State,
  uploader: string,
  record: OffNetworkRecord,
  firstInitiator?: string,
): (string | undefined)[] {
  const { type, change, source, userId } = record;
  if (type === 'alert') return [source === 'own' ? episodeIdOf(record, uploader) : undefined];
  if (change === 'ended') return episodesEndedBy(state, uploader, record);
  return [episodeIdOf(record, userId === firstInitiator ? undefined : userId)];
}

/** Takes a record that has been checked. An act without the right is kept, and marked. */
export function takeOffNetworkRecord(
  draft: Draft,
  uploader: string,
  record: OffNetworkRecord,
  firstInitiator?: string,
): Outcome<null> {
  const permitted = holds(draft.state, record.userId ?? '', permissionFor(record));
  for (const episodeId of episodesOf(draft.state, uploader, record, firstInitiator))
    draft.emit('mcptt.off-network.recorded.v1', record.groupId, { ...record, episodeId, permitted });
  return accept(null);
}

/** After a whole upload, which may well hold the end too. Someone may still be in danger, out of the network's reach. */
export function tellOfOpenEpisodes(draft: Draft, records: OffNetworkRecord[]): void {
  for (const groupId of new Set(records.map((record) => record.groupId))) {
    for (const { start, ended, told } of offNetworkEpisodes(draft.state, groupId))
      if (start && !ended && !told) draft.emit('mcptt.off-network.found-open.v1', groupId, start);
  }
}
