/** What a device is given before it goes off the network, and what is taken from it afterwards. No live state changes. */
import { createHash } from 'node:crypto';
import { accept, priorityRights, refuse } from '@mcptt/contracts';
import type { OffNetworkProfile, OffNetworkRecord, Outcome, Permission } from '@mcptt/contracts';
import { offNetworkEpisode } from '../../state/off-network.js';
import { definitionOf, profileOf, userOf, type State } from '../../state/state.js';
import { checkMember, holds } from '../steps/checks.js';
import type { Draft } from '../draft.js';

const digest = (...parts: unknown[]): Buffer => createHash('sha256').update(JSON.stringify(parts)).digest();

/** In the organisation-local scope (RFC 2365). */
function derivedAddress(groupId: string): string {
  const [first = 0, second = 0, third = 0] = digest(groupId);
  return `239.${192 + (first & 3)}.${second}.${third}`;
}

/** The same from every device's account, in the form of a UUID (RFC 9562 version 8). */
function episodeIdOf({ groupId, type, raisedAt }: OffNetworkRecord, uploader: string): string {
  const hex = digest(groupId, type, raisedAt, type === 'alert' && uploader).toString('hex');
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

/** A device speaks for its own user's acts, and as a witness on that user's groups. An act without the right is kept, and marked. */
export function takeOffNetworkRecord(
  draft: Draft,
  uploader: string,
  record: OffNetworkRecord,
): Outcome<null> {
  const { groupId, type, change, source, userId, cause } = record;
  const refusal = checkMember(draft.state, groupId, uploader);
  if (refusal) return refusal;
  if (source === 'own' && userId !== uploader) {
    return refuse('not-authorised', `${uploader} cannot give an act of ${userId ?? 'nobody'} as their own.`);
  }
  if ((change === 'ended') !== (cause !== undefined))
    return refuse('invalid-request', 'cause: belongs to an end, and to nothing else');
  if ((cause === 'timeout') !== (userId === undefined))
    return refuse('invalid-request', 'userId: belongs to every record but a timeout');

  const episodeId = type === 'alert' && source !== 'own' ? undefined : episodeIdOf(record, uploader);
  const permitted = holds(draft.state, userId ?? '', permissionFor(record));
  draft.emit('mcptt.off-network.recorded.v1', groupId, { ...record, episodeId, permitted });
  return accept(null);
}

/** After a whole upload, which may well hold the end too. Someone may still be in danger, out of the network's reach. */
export function tellOfOpenEpisodes(draft: Draft, uploader: string, records: OffNetworkRecord[]): void {
  for (const record of records) {
    const { start, ended, told } =
      offNetworkEpisode(draft.state, record.groupId, episodeIdOf(record, uploader)) ?? {};
    if (start && !ended && !told) draft.emit('mcptt.off-network.found-open.v1', record.groupId, start);
  }
}
