/** What a device is given, and what it tells its user. */
import type { OffNetworkProfile } from '@mcptt/contracts';
import type { RtpPacket } from '@mcptt/floor-control';
import type { AlertNews } from './alert.js';
import type { TypeNews, View } from './call-type.js';
import type { OffFloor } from './floor.js';
import type { CallIdentity, Phase } from './group-call.js';
import type { Journal } from './journal.js';
import type { Clock, Link } from './link.js';
import type { IdentifierBase } from './monp.js';

export interface DeviceOptions {
  profile: OffNetworkProfile;
  link: Link;
  journal: Journal;
  clock?: Clock;
  random?: () => number;
  /** The user must `accept` each call. */
  userConfirms?: boolean;
  /** TFG6. */
  maxCallMs?: number;
  priorities?: Record<View['type'], number>;
  identifierBase?: IdentifierBase;
}

type OnGroup<T> = [T & { groupId: string }];

export interface DeviceEvents {
  /** The device has joined, left or is offered a call, or two calls have merged. */
  call: OnGroup<{ phase: Phase; call?: CallIdentity; view: View }>;
  'call-type': OnGroup<TypeNews>;
  /** A member has answered in confirm mode. */
  response: OnGroup<{ userId: string }>;
  alert: OnGroup<AlertNews>;
  floor: OnGroup<Pick<OffFloor, 'state' | 'talker'>>;
  audio: OnGroup<RtpPacket>;
  /** The journal could not be written. The device goes on without it. */
  trouble: [Error];
}
