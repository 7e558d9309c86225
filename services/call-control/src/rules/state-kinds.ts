import { priorityRights } from '@mcptt/contracts';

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

export type StateKind = (typeof groupStates)[keyof typeof groupStates] | typeof privateEmergency;
