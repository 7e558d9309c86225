/** What each type of call may do, and the states that some of them raise. No rule names a type that this can answer for. */
import { priorityRights } from '@mcptt/contracts';
import type { CallType, FlowName, GroupStateType, Permission } from '@mcptt/contracts';
import type { Place } from './place.js';

/** Imminent peril and emergency follow the same procedures. This is all that differs. */
export const groupStates = {
  'imminent-peril': {
    ...priorityRights['imminent-peril'],
    episode: 'imminent-peril',
    cancelFlow: 'imminent-peril-cancel',
  },
  emergency: {
    ...priorityRights.emergency,
    episode: 'group-emergency',
    cancelFlow: 'emergency-group-cancel',
  },
} as const;

/** A private call's emergency is raised, shared and cancelled as a group's is. */
export const privateEmergency = {
  name: 'emergency',
  permission: 'emergency-private-call',
  cancelPermission: 'cancel-private-emergency',
  episode: 'private-emergency',
  cancelFlow: 'emergency-private-cancel',
} as const;

export type StateKind = (typeof groupStates)[GroupStateType] | typeof privateEmergency;

export function stateKindAt(place: Place, type: GroupStateType): StateKind {
  return place.kind === 'group' ? groupStates[type] : privateEmergency;
}

interface Traits {
  onGroup: { permission: Permission | null; commencement: FlowName; upgrade: FlowName };
  /** Null if a private call cannot be of this type. */
  inPrivate: { permission: Permission | null; commencement: FlowName } | null;
  /** The state that a request for it raises. */
  raises: GroupStateType | null;
  /** It affiliates its caller (rule 3), no limit turns it away, and it goes on whoever is missing (promise 1). */
  isPriority: boolean;
  /** Rule 11: it puts its caller in emergency, and may carry an alert. */
  isEmergency: boolean;
  /** Rule 11: it takes nobody who is in emergency away from their call. */
  yieldsToUserInEmergency: boolean;
  /** Only its originator talks, it ends when they leave, and no state changes its rank. */
  isBroadcast: boolean;
}

export const traitsOf: Record<CallType, Traits> = {
  normal: {
    onGroup: { permission: null, commencement: 'group-call', upgrade: 'group-call-join' },
    inPrivate: { permission: null, commencement: 'private-call' },
    raises: null,
    isPriority: false,
    isEmergency: false,
    yieldsToUserInEmergency: true,
    isBroadcast: false,
  },
  'imminent-peril': {
    onGroup: {
      permission: groupStates['imminent-peril'].permission,
      commencement: 'imminent-peril-call',
      upgrade: 'imminent-peril-upgrade',
    },
    inPrivate: null,
    raises: 'imminent-peril',
    isPriority: true,
    isEmergency: false,
    yieldsToUserInEmergency: true,
    isBroadcast: false,
  },
  emergency: {
    onGroup: {
      permission: groupStates.emergency.permission,
      commencement: 'emergency-group-call',
      upgrade: 'emergency-group-upgrade',
    },
    inPrivate: { permission: privateEmergency.permission, commencement: 'emergency-private-call' },
    raises: 'emergency',
    isPriority: true,
    isEmergency: true,
    yieldsToUserInEmergency: false,
    isBroadcast: false,
  },
  system: {
    onGroup: { permission: 'system-call', commencement: 'system-call', upgrade: 'system-call-upgrade' },
    inPrivate: null,
    raises: null,
    isPriority: true,
    isEmergency: false,
    yieldsToUserInEmergency: false,
    isBroadcast: true,
  },
};
