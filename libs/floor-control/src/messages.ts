/** The floor control messages of TS 24.380 8.2. Every field may be missing from what a peer sends. */

/** Table 8.2.2.1-1. */
export const subtypes = {
  request: 0,
  granted: 1,
  taken: 2,
  deny: 3,
  release: 4,
  idle: 5,
  revoke: 6,
  'queue-position-request': 8,
  'queue-position-info': 9,
  ack: 10,
} as const;
export type FloorMessageType = keyof typeof subtypes;

/** 8.2.6.2. */
export const denyCauses = {
  'floor-taken': 1,
  'only-participant': 3,
  'receive-only': 5,
  'queue-full': 7,
} as const;
export type DenyCause = keyof typeof denyCauses;

/** 8.2.10.2. */
export const revokeCauses = { 'too-long': 2, 'no-permission': 3, 'pre-empted': 4 } as const;
export type RevokeCause = keyof typeof revokeCauses;

/** 8.2.3.15. */
export const indicators = {
  normal: 0x8000,
  system: 0x2000,
  emergency: 0x1000,
  'imminent-peril': 0x0800,
  queueing: 0x0400,
} as const;

/** 8.2.3.5: places from 254 up have other meanings. */
export const notQueued = 254;

export interface QueueInfo {
  position: number;
  priority: number;
}

export interface FloorFields {
  priority?: number;
  durationSeconds?: number;
  reject?: { cause: number; phrase?: string };
  queueInfo?: QueueInfo;
  grantedParty?: string;
  mayRequest?: number;
  userId?: string;
  queueSize?: number;
  sequence?: number;
  queuedUserId?: string;
  source?: number;
  acknowledgedSubtype?: number;
  indicator?: number;
  audioSsrc?: number;
  functionalAlias?: string;
}

export interface FloorMessage extends FloorFields {
  type: FloorMessageType;
  /** The sender's. */
  ssrc: number;
  ackRequired?: boolean;
  /** Off-network, a Floor Granted hands over the queue too. */
  queue?: Pick<FloorFields, 'audioSsrc' | 'queuedUserId' | 'queueInfo'>[];
}
