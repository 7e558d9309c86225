/** What each service offers the others: in one process as plain calls, between processes over gRPC. */
import type { Episode, EpisodeQuery, EventQuery, Verification } from './audit.js';
import type { Bearer, BearerPolicy, BearerPolicyInput, BearerQuery } from './bearers.js';
import type { Caller } from './caller.js';
import type {
  Call,
  CallResult,
  GroupCancelResult,
  GroupState,
  GroupStateType,
  UserCancelResult,
  UserState,
} from './calls.js';
import type { Group, Revision, User, Written } from './directory.js';
import type { CloudEvent } from './events/envelope.js';
import type { Page, PageQuery } from './input.js';
import type { FeedBatch, Frame } from './notifications.js';
import type { Outcome } from './problem.js';
import type { CallRequest, CancelRequest, GroupCallRequest, ResponseRequest, Salvaged } from './requests.js';
import type { ServiceStatus } from './status.js';

export type Answer<T> = Promise<Outcome<T>>;
export type By<T> = T & { caller: Caller };

export interface ServiceApi {
  status(input: object): Answer<ServiceStatus>;
}

export interface GroupManagementApi extends ServiceApi {
  putUser(input: By<{ user: User }>): Answer<Written<User>>;
  deleteUser(input: By<{ id: string }>): Answer<Written<User>>;
  getUser(input: { id: string }): Answer<User>;
  listUsers(input: PageQuery): Answer<Page<User>>;
  putGroup(input: By<{ group: Group }>): Answer<Written<Group>>;
  deleteGroup(input: By<{ id: string }>): Answer<Written<Group>>;
  getGroup(input: { id: string }): Answer<Group>;
  listGroups(input: PageQuery): Answer<Page<Group>>;
}

export interface Membership {
  groupId: string;
  userId: string;
}

export interface CallControlApi extends ServiceApi {
  affiliate(input: By<Membership>): Answer<null>;
  deaffiliate(input: By<Membership>): Answer<null>;
  selectGroup(input: By<Membership>): Answer<null>;

  requestGroupCall(input: By<Salvaged<GroupCallRequest>>): Answer<{ created: boolean; result: CallResult }>;
  upgradeCall(input: By<Salvaged<CallRequest> & { callId: string }>): Answer<CallResult>;
  joinCall(input: By<{ callId: string }>): Answer<CallResult>;
  leaveCall(input: By<{ callId: string }>): Answer<CallResult>;
  endCall(input: By<{ callId: string }>): Answer<CallResult>;
  acknowledge(input: By<ResponseRequest & { flowId: string }>): Answer<null>;
  decline(input: By<ResponseRequest & { flowId: string }>): Answer<null>;
  cancelGroupState(
    input: By<CancelRequest & { groupId: string; type: GroupStateType }>,
  ): Answer<GroupCancelResult>;
  cancelUserEmergency(input: By<CancelRequest & { userId: string }>): Answer<UserCancelResult>;

  getCall(input: By<{ callId: string }>): Answer<Call>;
  getGroupState(input: By<{ groupId: string }>): Answer<GroupState>;
  getUserState(input: By<{ userId: string }>): Answer<UserState>;
  /** Whether these revisions were acted on within the time. */
  awaitDirectory(input: { revisions: Revision[]; timeoutMs: number }): Answer<boolean>;

  /** What a new listener needs first: the frames missed since `after`, or else a snapshot. */
  openStream(input: By<{ after?: string }>): Answer<{ cursor: string; frames: Frame[] }>;
  /** Every notice as it is committed, and an empty batch each second as a sign of life. */
  follow(input: { after?: string }, signal: AbortSignal): AsyncIterable<FeedBatch>;
}

export interface BearerPolicyApi extends ServiceApi {
  getPolicy(input: object): Answer<BearerPolicy>;
  putPolicy(input: By<{ policy: BearerPolicyInput }>): Answer<BearerPolicy>;
  listBearers(input: By<BearerQuery>): Answer<Page<Bearer>>;
}

export interface AuditApi extends ServiceApi {
  listEpisodes(input: EpisodeQuery): Answer<Page<Episode>>;
  getEpisode(input: { id: string }): Answer<Episode>;
  getFlow(input: { flowId: string }): Answer<{ events: CloudEvent[] }>;
  listEvents(input: EventQuery): Answer<Page<CloudEvent>>;
  verify(input: object): Answer<Verification>;
}

export interface Backends {
  'group-management': GroupManagementApi;
  'call-control': CallControlApi;
  'bearer-policy': BearerPolicyApi;
  audit: AuditApi;
}
export type BackendName = keyof Backends;
export const backendNames = ['call-control', 'bearer-policy', 'group-management', 'audit'] as const;

export const serviceNames = [...backendNames, 'gateway'] as const;
export type ServiceName = (typeof serviceNames)[number];

/** `slow` is a call that may read a whole table. */
export type MethodKind = 'call' | 'slow' | 'stream';

export const backendMethods: { [Name in BackendName]: Record<keyof Backends[Name], MethodKind> } = {
  'group-management': {
    status: 'call',
    putUser: 'call',
    deleteUser: 'call',
    getUser: 'call',
    listUsers: 'call',
    putGroup: 'call',
    deleteGroup: 'call',
    getGroup: 'call',
    listGroups: 'call',
  },
  'call-control': {
    status: 'call',
    affiliate: 'call',
    deaffiliate: 'call',
    selectGroup: 'call',
    requestGroupCall: 'call',
    upgradeCall: 'call',
    joinCall: 'call',
    leaveCall: 'call',
    endCall: 'call',
    acknowledge: 'call',
    decline: 'call',
    cancelGroupState: 'call',
    cancelUserEmergency: 'call',
    getCall: 'call',
    getGroupState: 'call',
    getUserState: 'call',
    awaitDirectory: 'call',
    openStream: 'call',
    follow: 'stream',
  },
  'bearer-policy': { status: 'call', getPolicy: 'call', putPolicy: 'call', listBearers: 'call' },
  audit: {
    status: 'call',
    listEpisodes: 'call',
    getEpisode: 'call',
    getFlow: 'call',
    listEvents: 'call',
    verify: 'slow',
  },
};
