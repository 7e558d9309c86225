/** Simulated radios that act at random, and write down what they asked, what they were answered and what they heard. */
import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError, Client, type Frame, type Permission, type Subscription } from '@mcptt/client';
import type { Random } from './random.js';

export interface Command {
  name: string;
  /** Unique, and stored with the command's effect: the time of the press, or a display name. */
  mark: string;
  /** `unknown`: the client gave up without an answer. */
  outcome: 'confirmed' | 'refused' | 'unknown';
  flowId?: string;
  code?: string;
  /** It raises something, and its user has the right. */
  mustSucceed: boolean;
}

export interface History {
  commands: Command[];
  /** Acknowledgements and ends of calls that were confirmed. */
  steps: { type: 'member.acknowledged' | 'call.end-requested'; flowId: string; userId: string }[];
  /** By user. */
  heard: Record<string, Frame[]>;
}

interface Radio {
  userId: string;
  api: Client;
  groupIds: string[];
}

const groupCount = 6;
const raising: Permission[] = ['imminent-peril', 'emergency-group-call', 'emergency-private-call', 'alert'];
const cancelling: Permission[] = ['cancel-imminent-peril', 'cancel-group-emergency', 'cancel-alert'];
const roles: Record<string, Permission[]> = {
  driver: raising,
  medic: raising,
  chief: [...raising, ...cancelling],
  trainee: [],
};
const id = (name: string): string => `sip:${name}@mcptt.local`;

export class Workload {
  readonly history: History = { commands: [], steps: [], heard: {} };
  readonly groupIds = Array.from({ length: groupCount }, (_, index) => id(`group-${index}`));
  private readonly radios: Radio[] = [];
  private readonly subscriptions: Subscription[] = [];
  private readonly pending = new Set<Promise<unknown>>();
  private stopping = false;
  private marks = 0;
  private attempts = 0;

  constructor(
    private readonly admin: Client,
    private readonly gatewayUrls: string[],
  ) {}

  async prepare(): Promise<void> {
    // Each chief is in the next group too.
    const people = this.groupIds.flatMap((groupId, index) =>
      Object.entries(roles).map(([role, permissions]) => ({
        id: id(`${role}-${index}`),
        permissions,
        groupIds: role === 'chief' ? [groupId, this.groupIds[(index + 1) % groupCount] ?? ''] : [groupId],
      })),
    );
    const groups = this.groupIds.map((groupId, index) => ({
      id: groupId,
      members: people
        .filter(({ groupIds }) => groupIds.includes(groupId))
        .map((person) => ({ userId: person.id })),
      delivery: index === 0 ? 'multicast' : 'unicast',
      imminentPerilTimeoutMs: index === 1 ? 1_500 : null,
      hangTimeMs: 3_600_000,
    }));
    const users = people.map(({ id, permissions }) => ({ id, permissions, answerTimeoutMs: 2_000 }));
    await this.admin.importDirectory(new Blob([JSON.stringify({ users, groups })]));

    for (const [index, { id: userId, groupIds }] of people.entries()) {
      const api = this.clientOf((await this.admin.issueToken({ subject: userId })).token, index);
      for (const groupId of groupIds) await api.affiliate(groupId, userId);
      this.radios.push({ userId, api, groupIds });
      const heard: Frame[] = (this.history.heard[userId] = []);
      const onFrame = (frame: Frame): void => {
        heard.push(frame);
        if (frame.type !== 'snapshot' && frame.acknowledge && frame.flowId)
          this.track(
            this.step(
              'member.acknowledged',
              userId,
              api.acknowledge(frame.flowId).then(() => frame),
            ),
          );
      };
      this.subscriptions.push(api.subscribe({ onFrame, heartbeatMs: 2_000 }));
    }
  }

  start(randomFor: (userId: string) => Random): void {
    for (const radio of this.radios) this.track(this.act(radio, randomFor(radio.userId)));
  }

  /** Waits for every command's answer. The radios go on listening. */
  async stop(): Promise<void> {
    this.stopping = true;
    while (this.pending.size > 0) await Promise.all(this.pending);
  }

  async close(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.subscriptions.map((subscription) => subscription.close()));
  }

  /** Each attempt goes to the other gateway, so repeats cross copies. A stream stays with one. */
  private clientOf(token: string, index: number): Client {
    const urlAt = (turn: number): string => this.gatewayUrls[turn % this.gatewayUrls.length] ?? '';
    return new Client(urlAt(index), token, {
      retryForMs: 60_000,
      timeoutMs: 3_000,
      fetch: (url, init) => fetch(url.replace(urlAt(index), urlAt(this.attempts++)), init),
    });
  }

  private track(work: Promise<unknown>): void {
    this.pending.add(work);
    void work.finally(() => this.pending.delete(work));
  }

  private async act({ userId, api, groupIds }: Radio, random: Random): Promise<void> {
    while (!this.stopping) {
      const mark = new Date(Date.UTC(2001, 0) + this.marks++).toISOString();
      const [groupId, press] = [random.pick(groupIds), { initiatedAt: mark }];
      const actions: Record<string, () => Promise<{ flowId?: string }>> = {
        peril: () => api.groupCall({ groupId, type: 'imminent-peril', ...press }),
        emergency: () => api.groupCall({ groupId, type: 'emergency', implicitFloorRequest: true, ...press }),
        call: () => api.groupCall({ groupId, ...press }),
        alert: () => api.alert({ groupId, ...press }),
        'cancel peril': () => api.cancel(groupId, 'imminent-peril', press),
        'cancel emergency': () => api.cancel(groupId, 'emergency', press),
        clear: () => api.cancelUserEmergency(userId, press),
        private: () => api.privateCall({ to: random.pick(this.radios).userId, type: 'emergency', ...press }),
      };
      const [name, action] =
        random.between(1, 100) === 1
          ? ['import', () => this.rename(userId, mark)]
          : random.pick(Object.entries(actions));

      const mustSucceed = ['peril', 'emergency', 'alert'].includes(name) && !userId.includes('trainee');
      const answer = await this.record({ name, mark, mustSucceed }, action);
      const callId = (answer as { call?: { id: string } } | undefined)?.call?.id;
      await sleep(random.between(200, 2_500));
      if (callId && (name === 'private' || random.between(1, 3) === 1))
        await this.step('call.end-requested', userId, api.end(callId));
    }
  }

  private async step(
    type: History['steps'][0]['type'],
    userId: string,
    request: Promise<{ flowId?: string }>,
  ): Promise<void> {
    const { flowId } = (await request.catch(() => undefined)) ?? {};
    if (flowId) this.history.steps.push({ type, flowId, userId });
  }

  private async rename(userId: string, mark: string): Promise<object> {
    return this.clientOf(this.admin.token, 0).importDirectory(new Blob([`id,name\n${userId},${mark}`]));
  }

  private async record(
    command: Omit<Command, 'outcome'>,
    action: () => Promise<{ flowId?: string }>,
  ): Promise<object | undefined> {
    try {
      const answer = await action();
      this.history.commands.push({ ...command, outcome: 'confirmed', flowId: answer.flowId });
      return answer;
    } catch (error) {
      const { code, flowId } =
        error instanceof ApiError ? error.problem : { code: undefined, flowId: undefined };
      this.history.commands.push({
        ...command,
        outcome: code && code !== 'unavailable' ? 'refused' : 'unknown',
        code,
        flowId,
      });
      return undefined;
    }
  }
}
