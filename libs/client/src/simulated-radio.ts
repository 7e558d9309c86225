import type { Frame, Raise, ResponseRequest, Snapshot } from '@mcptt/contracts';
import type { Client } from './client.js';
import { ends, raisesIn } from './raises.js';
import { RecentMap } from './recent-map.js';
import { NotificationStream } from './stream.js';

const reconnectForMs = 60_000;
const mostKept = 2_000;
const answersAtOnce = 4;

/**
 * A simulated radio: it uses the public API alone, listens to the stream, and answers whatever asks for it.
 * Those answers say `automatic`, so they hold off no escalation (rule 19). Its simulated person's is `acknowledge`.
 */
export class SimulatedRadio {
  /** Each sender's latest in each episode, since an answer covers their earlier ones. */
  private readonly raises = new RecentMap<string, Raise>(mostKept);
  /** By flow: who has answered it here. */
  private readonly asked = new RecentMap<string, 'nobody' | 'radio' | 'person'>(mostKept);
  /** By flow: when the radio was told. */
  private readonly unsent = new RecentMap<string, string>(mostKept);
  private readonly sending = new Set<Promise<void>>();
  private failure?: Error;

  private constructor(
    readonly userId: string,
    /** As frames have it: `userId` may be a bare name. */
    private readonly fullId: string,
    readonly api: Client,
    readonly stream: NotificationStream,
  ) {
    for (const frame of stream.frames) this.hear(frame);
    stream.on('frame', (frame) => this.hear(frame));
  }

  static async switchOn(admin: Client, userId: string): Promise<SimulatedRadio> {
    return SimulatedRadio.of(admin.as((await admin.issueToken({ subject: userId })).token), userId);
  }

  static async of(api: Client, userId: string): Promise<SimulatedRadio> {
    const { userId: fullId } = await api.me();
    return new SimulatedRadio(
      userId,
      fullId,
      api,
      await NotificationStream.open(api, undefined, reconnectForMs),
    );
  }

  /** Others' standing raises that its person has been asked to answer, and has not. */
  get waiting(): Raise[] {
    const byFlow = new Map([...this.raises.values()].map((raise) => [raise.flowId, raise]));
    return [...byFlow.values()].filter(
      ({ flowId, userId }) => userId !== this.fullId && (this.asked.get(flowId) ?? 'person') !== 'person',
    );
  }

  /** Its simulated person answers that raise, or else all that are `waiting`. Gives the flows answered. */
  async acknowledge(flowId?: string): Promise<string[]> {
    const flowIds = flowId ? [flowId] : this.waiting.map((raise) => raise.flowId);
    const failures: unknown[] = [];
    // One that has just ended must not keep the answer from the rest.
    for (const each of flowIds) {
      await this.api.acknowledge(each).then(
        () => this.asked.set(each, 'person'),
        (error: unknown) => failures.push(error),
      );
    }
    if (failures.length > 0) throw failures[0];
    return flowIds;
  }

  /** Resolves once every automatic answer so far has been taken, and rejects if one was not. */
  async settled(): Promise<void> {
    while (this.sending.size > 0) await Promise.all(this.sending);
    if (this.failure) throw this.failure;
  }

  switchOff(): Promise<void> {
    this.unsent.clear();
    return this.stream.close();
  }

  private hear(frame: Frame): void {
    for (const [key, raise] of this.raises)
      if (frame.type === 'snapshot' || ends(frame, raise)) this.raises.delete(key);
    for (const raise of raisesIn(frame)) {
      const key = `${raise.episodeId} ${raise.userId}`;
      if (raise.raisedAt >= (this.raises.get(key)?.raisedAt ?? '')) this.raises.set(key, raise);
    }

    const asking = frame.type === 'snapshot' ? this.missedIn(frame) : frame.acknowledge ? [frame] : [];
    for (const { flowId } of asking) {
      if (!flowId || (this.asked.get(flowId) ?? 'nobody') !== 'nobody') continue;
      this.asked.set(flowId, 'radio');
      this.unsent.set(flowId, new Date().toISOString());
    }
    this.sendAnswers();
  }

  /** A snapshot also shows what is not this user's to answer: groups they are not affiliated to, and for a monitor all. */
  private missedIn({ invitations, users, groups }: Snapshot): { flowId: string }[] {
    const affiliations = new Set(users.find(({ userId }) => userId === this.fullId)?.affiliations);
    const listed = new Set(groups.map(({ groupId }) => groupId));
    const isOurs = ({ userId, groupId, to }: Raise): boolean =>
      userId !== this.fullId &&
      (groupId ? affiliations.has(groupId) || !listed.has(groupId) : to === this.fullId);
    return [...invitations, ...[...this.raises.values()].filter(isOurs)];
  }

  private sendAnswers(): void {
    for (const [flowId, notifiedAt] of this.unsent) {
      if (this.sending.size >= answersAtOnce) return;
      this.unsent.delete(flowId);
      const answer = this.answer(flowId, { notifiedAt, automatic: true }).finally(() => {
        this.sending.delete(answer);
        this.sendAnswers();
      });
      this.sending.add(answer);
    }
  }

  private async answer(flowId: string, response: ResponseRequest): Promise<void> {
    try {
      await this.api.acknowledge(flowId, response);
    } catch (error) {
      this.failure ??= error as Error;
      // It is tried again when it is next asked for.
      if (this.asked.get(flowId) === 'radio') this.asked.set(flowId, 'nobody');
    }
  }
}
