import type {
  AlertRequest,
  AlertResult,
  Checked,
  DeclineRequest,
  Device,
  Floor,
  FunctionalAlias,
  OffNetworkProfile,
  OffNetworkRecord,
  Sdp,
  UploadResult,
  FunctionalAliasInput,
  PrivateCallRequest,
  Bearer,
  BearerPolicy,
  BearerPolicyInput,
  Call,
  CallRequest,
  CallResult,
  CancelRequest,
  CloudEvent,
  Episode,
  Group,
  GroupCallRequest,
  GroupCancelResult,
  GroupInput,
  GroupState,
  GroupStateType,
  IssuedToken,
  Page,
  ProblemDetails,
  ResponseRequest,
  SystemStatus,
  TokenRequest,
  User,
  UserCancelResult,
  UserInput,
  UserState,
  Verification,
} from '@mcptt/contracts';
import type { z } from 'zod';

export class ApiError extends Error {
  constructor(readonly problem: ProblemDetails) {
    super(`${problem.status} ${problem.code}: ${problem.detail}`);
  }
}

/** No answer came, so the request may or may not have taken effect. */
export class ConnectionError extends Error {}

export interface Reply<T> {
  status: number;
  headers: Headers;
  body: T;
}

type Query = Record<string, string | number | boolean>;
const timeoutMs = 30_000;

/** Builds a path, percent-encoding what is put into it. */
export function path(parts: TemplateStringsArray, ...ids: string[]): string {
  return String.raw(parts, ...ids.map(encodeURIComponent));
}

/** The REST API, as one caller. */
export class Client {
  constructor(
    readonly url: string,
    readonly token: string,
    private readonly headers: Record<string, string> = {},
  ) {}

  /** The same caller with more headers, such as `Idempotency-Key` or `On-Behalf-Of`. */
  with(headers: Record<string, string>): Client {
    return new Client(this.url, this.token, { ...this.headers, ...headers });
  }

  /** Any request, and its answer whatever the status. */
  async send<T = unknown>(method: string, route: string, body?: unknown): Promise<Reply<T>> {
    const response = await fetch(this.url + route, {
      method,
      headers: { authorization: `Bearer ${this.token}`, 'content-type': 'application/json', ...this.headers },
      body: body === undefined ? undefined : JSON.stringify(body),
      signal: AbortSignal.timeout(timeoutMs),
    }).catch((cause: unknown) => {
      throw new ConnectionError(`Nothing answered at ${this.url}.`, { cause });
    });
    const text = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      body: (text ? JSON.parse(text) : undefined) as T,
    };
  }

  putUser(id: string, user: z.input<typeof UserInput> = {}): Promise<Checked<User>> {
    return this.call('PUT', path`/v1/users/${id}`, user);
  }

  putGroup(id: string, group: z.input<typeof GroupInput> = {}): Promise<Checked<Group>> {
    return this.call('PUT', path`/v1/groups/${id}`, group);
  }

  putAlias(id: string, alias: z.input<typeof FunctionalAliasInput> = {}): Promise<Checked<FunctionalAlias>> {
    return this.call('PUT', path`/v1/functional-aliases/${id}`, alias);
  }

  users(query: Query = {}): Promise<Page<User>> {
    return this.get('/v1/users', query);
  }

  putBearerPolicy(policy: Partial<BearerPolicyInput>): Promise<BearerPolicy> {
    return this.call('PUT', '/v1/bearer-policy', policy);
  }

  issueToken(request: z.input<typeof TokenRequest>): Promise<IssuedToken> {
    return this.call('POST', '/v1/tokens', request);
  }

  affiliate(groupId: string, userId: string): Promise<undefined> {
    return this.call('PUT', path`/v1/groups/${groupId}/affiliations/${userId}`);
  }

  deaffiliate(groupId: string, userId: string): Promise<undefined> {
    return this.call('DELETE', path`/v1/groups/${groupId}/affiliations/${userId}`);
  }

  selectGroup(userId: string, groupId: string): Promise<undefined> {
    return this.call('PUT', path`/v1/users/${userId}/selected-group`, { groupId });
  }

  activateAlias(alias: string, userId: string): Promise<undefined> {
    return this.call('PUT', path`/v1/functional-aliases/${alias}/activations/${userId}`);
  }

  deactivateAlias(alias: string, userId: string): Promise<undefined> {
    return this.call('DELETE', path`/v1/functional-aliases/${alias}/activations/${userId}`);
  }

  registerDevice(userId: string, device: Device): Promise<undefined> {
    return this.call('PUT', path`/v1/users/${userId}/device`, device);
  }

  privateCall(request: z.input<typeof PrivateCallRequest>): Promise<CallResult> {
    return this.call('POST', '/v1/private-calls', request);
  }

  alert(request: AlertRequest = {}): Promise<AlertResult> {
    return this.call('POST', '/v1/alerts', request);
  }

  groupCall(request: Partial<GroupCallRequest> = {}): Promise<CallResult> {
    return this.call('POST', '/v1/group-calls', request);
  }

  upgrade(callId: string, request: CallRequest): Promise<CallResult> {
    return this.call('POST', path`/v1/calls/${callId}/upgrade`, request);
  }

  join(callId: string): Promise<CallResult> {
    return this.call('POST', path`/v1/calls/${callId}/join`);
  }

  leave(callId: string): Promise<CallResult> {
    return this.call('POST', path`/v1/calls/${callId}/leave`);
  }

  end(callId: string): Promise<CallResult> {
    return this.call('POST', path`/v1/calls/${callId}/end`);
  }

  requestFloor(callId: string): Promise<Floor> {
    return this.call('POST', path`/v1/calls/${callId}/floor/request`);
  }

  releaseFloor(callId: string): Promise<Floor> {
    return this.call('POST', path`/v1/calls/${callId}/floor/release`);
  }

  connectMedia(callId: string, sdp: string): Promise<Sdp> {
    return this.call('POST', path`/v1/calls/${callId}/media`, { sdp });
  }

  acknowledge(flowId: string, response?: ResponseRequest): Promise<undefined> {
    return this.call('POST', path`/v1/flows/${flowId}/acknowledge`, response);
  }

  decline(flowId: string, response?: DeclineRequest): Promise<undefined> {
    return this.call('POST', path`/v1/flows/${flowId}/decline`, response);
  }

  cancel(groupId: string, type: GroupStateType, request?: CancelRequest): Promise<GroupCancelResult> {
    return this.call('POST', path`/v1/groups/${groupId}/${type}/cancel`, request);
  }

  cancelPrivateEmergency(callId: string, request?: CancelRequest): Promise<CallResult> {
    return this.call('POST', path`/v1/calls/${callId}/emergency/cancel`, request);
  }

  cancelUserEmergency(userId: string, request?: CancelRequest): Promise<UserCancelResult> {
    return this.call('POST', path`/v1/users/${userId}/emergency/cancel`, request);
  }

  offNetworkProfile(userId: string): Promise<OffNetworkProfile> {
    return this.get(path`/v1/users/${userId}/off-network-profile`);
  }

  uploadOffNetwork(records: OffNetworkRecord[]): Promise<UploadResult> {
    return this.call('POST', '/v1/off-network/records', { records });
  }

  getCall(callId: string): Promise<Call> {
    return this.get(path`/v1/calls/${callId}`);
  }

  groupState(groupId: string): Promise<GroupState> {
    return this.get(path`/v1/groups/${groupId}/state`);
  }

  userState(userId: string): Promise<UserState> {
    return this.get(path`/v1/users/${userId}/state`);
  }

  bearers(query: Query = {}): Promise<Page<Bearer>> {
    return this.get('/v1/bearers', query);
  }

  episodes(query: Query = {}): Promise<Page<Episode>> {
    return this.get('/v1/audit/episodes', query);
  }

  episode(id: string): Promise<Episode> {
    return this.get(path`/v1/audit/episodes/${id}`);
  }

  flow(flowId: string): Promise<{ events: CloudEvent[] }> {
    return this.get(path`/v1/audit/flows/${flowId}`);
  }

  events(query: Query = {}): Promise<Page<CloudEvent>> {
    return this.get('/v1/audit/events', query);
  }

  verify(): Promise<Verification> {
    return this.get('/v1/audit/verify');
  }

  status(): Promise<SystemStatus> {
    return this.get('/v1/status');
  }

  private get<T>(route: string, query: Query = {}): Promise<T> {
    const search = new URLSearchParams(
      Object.entries(query).map(([name, value]): [string, string] => [name, String(value)]),
    );
    return this.call('GET', search.size > 0 ? `${route}?${search.toString()}` : route);
  }

  private async call<T>(method: string, route: string, body?: unknown): Promise<T> {
    const reply = await this.send<T>(method, route, body);
    if (reply.status >= 400) throw new ApiError(reply.body as ProblemDetails);
    return reply.body;
  }
}
