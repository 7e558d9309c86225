import { seesAll, type Caller } from './caller.js';
import type { Alert, Call, GroupState, UserState } from './calls.js';
import type { OpenOffNetwork } from './off-network.js';

export const streamProtocol = 'mcptt.v1';

export const notificationTypes = [
  'call.incoming',
  'call.established',
  'call.upgraded',
  'call.downgraded',
  'call.changed',
  'call.not-joined',
  'call.left',
  'call.ended',
  'group.state-changed',
  'user.state-changed',
  'alert.raised',
  'alert.cancelled',
  'floor.granted',
  'floor.taken',
  'floor.revoked',
  'floor.idle',
  'affiliation.changed',
  'off-network.open',
  'off-network.ended',
] as const;
export type NotificationType = (typeof notificationTypes)[number];

export interface Notification {
  type: NotificationType;
  cursor: string;
  time: string;
  flowId?: string;
  by?: string;
  groupId?: string;
  /** The member who left, whose affiliation changed, or who has or had the floor. */
  userId?: string;
  call?: Call;
  state?: GroupState | UserState;
  alert?: Alert;
  offNetwork?: OpenOffNetwork;
  /** Why a call ended, a member is out of it, or an alias is no longer theirs. */
  cause?: string;
  /** Who had not answered when the call went on, or was given up. */
  unanswered?: string[];
  /** Whether the receiver is asked to acknowledge `flowId`. */
  acknowledge?: boolean;
  /** Set when `call.participants`, `state.affiliated` or `unanswered` was cut to `limits.idsPerNotification`. */
  abridged?: true;
}

export interface Snapshot {
  type: 'snapshot';
  cursor: string;
  time: string;
  groups: GroupState[];
  calls: Call[];
  alerts: Alert[];
  /** For monitors: uploaded episodes of which no end is known. */
  offNetwork?: OpenOffNetwork[];
  /** The receiver's own state; for a monitor, that of every user in emergency too. */
  users: UserState[];
  /** Calls to which the receiver is invited and has not answered. */
  invitations: { flowId: string; callId: string }[];
}

export type Frame = Snapshot | Notification;

/** A notification and its addressees. Cursors of one system sort as text, oldest first. */
export interface Notice {
  to: readonly string[];
  /** Whether other monitors get it too. They get one copy of what goes to members in several forms. */
  monitors: boolean;
  /** A monitor who gets another form of it, as a member. */
  except?: string;
  frame: Notification;
}

/** What a listener gets of a notice. A monitor who only looks on is not asked to acknowledge. */
export function frameFor({ to, monitors, except, frame }: Notice, caller: Caller): Notification | undefined {
  if (to.includes(caller.userId)) return frame;
  if (!monitors || !seesAll(caller) || except === caller.userId) return undefined;
  return frame.acknowledge ? { ...frame, acknowledge: false } : frame;
}

export interface FeedBatch {
  /** Everything up to here has been sent. */
  cursor: string;
  /** False if notices may have been missed since the cursor that the follower gave. */
  continuous: boolean;
  notices: Notice[];
}
