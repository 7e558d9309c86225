/** Imminent peril and emergency follow the same procedures. This is all that differs. */
export const groupStates = {
  'imminent-peril': {
    name: 'imminent peril',
    permission: 'imminent-peril',
    cancelPermission: 'cancel-imminent-peril',
    consent: 'allowImminentPeril',
    dedicatedGroup: 'imminentPerilGroup',
    episode: 'imminent-peril',
    commencementFlow: 'imminent-peril-call',
    upgradeFlow: 'imminent-peril-upgrade',
    cancelFlow: 'imminent-peril-cancel',
  },
  emergency: {
    name: 'emergency',
    permission: 'emergency-group-call',
    cancelPermission: 'cancel-group-emergency',
    consent: 'allowEmergency',
    dedicatedGroup: 'emergencyGroup',
    episode: 'group-emergency',
    commencementFlow: 'emergency-group-call',
    upgradeFlow: 'emergency-group-upgrade',
    cancelFlow: 'emergency-group-cancel',
  },
} as const;
