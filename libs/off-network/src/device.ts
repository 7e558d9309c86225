import { EventEmitter } from 'node:events';
import { fullId, priorityRights, ProblemError } from '@mcptt/contracts';
import type { GroupStateType, Location, OffNetworkProfile, Permission, ProblemCode } from '@mcptt/contracts';
import type { AlertInProgress } from './alert.js';
import { viewOf, type View } from './call-type.js';
import type { DeviceEvents, DeviceOptions } from './device-interface.js';
import type { OffFloor } from './floor.js';
import type { CallIdentity, Phase } from './group-call.js';
import { defaultPriorities, systemClock } from './link.js';
import { Station } from './station.js';

export interface GroupStatus {
  groupId: string;
  phase: Phase;
  call?: CallIdentity;
  view: View;
  responders: string[];
  alerts: Record<string, AlertInProgress | undefined>;
  floor: OffFloor['state'];
}

function refuse(code: ProblemCode, detail: string): never {
  throw new ProblemError({ code, detail });
}

/**
 * A radio with no server in reach. Receivers obey any message, so the sender's own checks here are the only ones.
 * Where a method is given no group, it takes the dedicated one if there is one, or else the selected one.
 */
export class Device extends EventEmitter<DeviceEvents> {
  private readonly profile: OffNetworkProfile;
  private readonly stations: Station[];

  /** It listens from now on, and at once takes up what its user had raised before a reboot. */
  constructor(options: DeviceOptions) {
    super();
    const defaults = {
      clock: systemClock,
      random: Math.random,
      userConfirms: false,
      maxCallMs: 65_535_000,
      priorities: defaultPriorities,
    };
    const settled = { ...defaults, identifierBase: 'hexadecimal' as const, ...options };
    this.profile = options.profile;
    const other = options.journal.records.find(
      ({ recordedBy }) => recordedBy && recordedBy !== this.profile.userId,
    )?.recordedBy;
    if (other) refuse('conflict', `This journal is that of ${other}, not of ${this.profile.userId}.`);
    this.stations = this.profile.groups.map((group) => new Station(group, settled, this));
    for (const station of this.stations) station.resume();
  }

  status(groupId?: string): GroupStatus {
    const { group, call, responders, alerts, floor } = this.station(groupId);
    return {
      groupId: group.id,
      phase: call.phase,
      call: call.call,
      view: viewOf(call.callType),
      responders: [...responders],
      alerts: alerts.users,
      floor: floor.state,
    };
  }

  /** Starts or joins the group's call. While the user's alert is on, it is an emergency call (10.2.3.4.2). */
  call(groupId?: string, { confirmMode = false } = {}): void {
    const station = this.station(groupId);
    const mayRaise = this.holds('emergency-group-call') && station.group.allowEmergency;
    station.stepCall({
      type: 'call',
      callType: station.hasAlert && mayRaise ? 'emergency' : 'normal',
      confirmMode,
    });
  }

  /** Starts, joins or upgrades the call (R-7.8.3.1-001 to -003), and gives the group. Members are asked to answer. */
  raise(type: GroupStateType, groupId?: string, { confirmMode = true } = {}): string {
    const { name, permission, consent, dedicatedGroup } = priorityRights[type];
    const dedicated = this.profile[dedicatedGroup] ?? undefined;
    const station = this.station(groupId ?? dedicated);
    const { id } = station.group;
    this.require(permission);
    if (!station.group[consent]) refuse('not-authorised', `${id} does not allow ${name} calls.`);
    if (dedicated && dedicated !== id)
      refuse('not-authorised', `${this.profile.userId} may make ${name} calls only on ${dedicated}.`);
    station.stepCall({ type: 'call', callType: type, confirmMode });
    return id;
  }

  /** Ends the peril or emergency; without the permission, only the user's own raise of it (rule 9). With no group, the one that has such a state. */
  cancel(groupId?: string): void {
    const raised = this.stations.filter(({ call }) => call.callType.raises.length > 0);
    const station =
      groupId === undefined && raised.length === 1 && raised[0] ? raised[0] : this.station(groupId);
    const { callType, wanted } = station.call;
    const [shown] = callType.raises;
    if (!shown && (wanted?.type ?? 'normal') === 'normal')
      refuse('not-in-progress', `Nothing is raised on ${station.group.id}.`);
    const permission = shown && priorityRights[shown.type].cancelPermission;
    if (permission && !callType.raises.some((raise) => raise.own)) this.require(permission);
    station.stepCall({ type: 'cancel', all: permission !== undefined && this.holds(permission) });
  }

  accept(groupId?: string): void {
    this.station(groupId).stepCall({ type: 'accept' });
  }

  /** Leaves the call, or rejects one that is offered. The user's own peril stays. */
  leave(groupId?: string): void {
    this.station(groupId).stepCall({ type: 'leave' });
  }

  /** Sends an alert until it is cancelled. Calling it again gives a new location. */
  alert(groupId?: string, location?: Location): void {
    const station = this.station(groupId ?? this.profile.emergencyGroup ?? undefined);
    this.require('alert');
    if (!station.group.allowAlert) refuse('not-authorised', `${station.group.id} does not allow alerts.`);
    station.stepAlerts({ type: 'alert', location });
  }

  cancelAlerts(): void {
    for (const station of this.stations) station.stepAlerts({ type: 'cancel' });
  }

  press(groupId?: string): void {
    const station = this.station(groupId);
    const { group, call, rank } = station;
    if (call.phase !== 'S3') refuse('not-in-progress', `The device is in no call on ${group.id}.`);
    if (group.receiveOnly && rank !== 'emergency')
      refuse('not-authorised', `${this.profile.userId} only listens on ${group.id}.`);
    station.stepFloor({ type: 'press' });
  }

  /** Sends 20 ms of speech in the group's codec, and tells whether the device had the floor for it. */
  speak(payload: Buffer, groupId?: string): boolean {
    return this.station(groupId).speak(payload);
  }

  letGo(groupId?: string): void {
    this.station(groupId).stepFloor({ type: 'let-go' });
  }

  close(): void {
    for (const station of this.stations) station.close();
  }

  private holds(permission: Permission): boolean {
    return this.profile.permissions.includes(permission);
  }

  private require(permission: Permission): void {
    if (!this.holds(permission))
      refuse('not-authorised', `${this.profile.userId} lacks the permission ${permission}.`);
  }

  private station(named: string | undefined): Station {
    const { userId, selectedGroup, groups } = this.profile;
    const given = named ?? selectedGroup ?? (groups.length === 1 ? groups[0]?.id : undefined);
    if (!given) return refuse('no-target-group', `${userId} named no group, and has none selected.`);
    const id = fullId(given, userId.slice(userId.lastIndexOf('@') + 1));
    return (
      this.stations.find(({ group }) => group.id === id) ??
      refuse('not-a-member', `${userId} is not a member of ${id}.`)
    );
  }
}
