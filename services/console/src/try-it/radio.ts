import { Client, type Frame, type Location, type Notification, type Warning } from '@mcptt/client/public';
import type { OpenState } from '../board/open-states.js';
import { after, blank } from '../board/picture.js';
import { Store } from '../shared/store.js';
import { Channel } from '../voice/channel.js';
import { tone } from '../voice/sources.js';

export interface Role {
  user: string;
  note?: string;
  /** How long it takes to answer by itself, which is no person's answer. Absent: it never does. */
  answersAfterMs?: number;
  alias?: string;
  location: Location;
  pitch: number;
}

const tokenSeconds = 3_600;

/** A simulated radio in the page. It has its own token and stream, and uses the public API like any device. */
export class Radio {
  readonly picture = new Store(blank);
  /** The latest news of its user's own raise. */
  readonly heard = new Store<Notification | undefined>(undefined);
  readonly channel: Channel;
  private readonly answered = new Set<string>();

  private constructor(
    readonly role: Role,
    readonly api: Client,
    readonly userId: string,
    readonly groupId: string,
  ) {
    this.channel = new Channel(api, this, userId, tone(role.pitch));
    api.subscribe({ onFrame: (frame) => this.take(frame) });
  }

  static async switchOn(admin: Client, role: Role): Promise<Radio> {
    const renewToken = async (): Promise<string> =>
      (await admin.issueToken({ subject: role.user, ttlSeconds: tokenSeconds })).token;
    const api = new Client(admin.url, await renewToken(), { ...admin.options, renewToken });
    const { userId, selectedGroup } = await api.userState(role.user);
    if (!selectedGroup) throw new Error(`${role.user} is no longer as the sample had them.`);
    return new Radio(role, api, userId, selectedGroup);
  }

  async press(type: 'emergency' | 'imminent-peril' | 'alert'): Promise<Warning[]> {
    this.heard.set(undefined);
    const { location, alias } = this.role;
    const initiatedAt = new Date().toISOString();
    const active =
      alias &&
      (await this.api.activateAlias(alias, this.userId).then(
        () => alias,
        () => undefined,
      ));
    const request = { location, functionalAlias: active, initiatedAt };
    const { warnings } = await (type === 'alert'
      ? this.api.alert(request)
      : this.api.groupCall({ ...request, type }));
    return warnings;
  }

  /** Its simulated user answers, in person, the raises that its display shows. */
  async respond(shown: OpenState[]): Promise<void> {
    for (const { flowId } of shown) if (flowId) await this.api.acknowledge(flowId);
  }

  /** Withdraws from the states that its display shows, and then clears its user's own. Each names its raise (rule 24). */
  async standDown(shown: OpenState[]): Promise<void> {
    for (const { kind, groupId = '', flowId: seenFlowId } of shown) {
      if (kind === 'group-emergency') await this.api.cancel(groupId, 'emergency', { seenFlowId });
      if (kind === 'imminent-peril') await this.api.cancel(groupId, kind, { seenFlowId });
    }
    const own = shown.find(({ kind }) => kind === 'user-emergency');
    if (own) await this.api.cancelUserEmergency(this.userId, { seenFlowId: own.flowId });
    this.heard.set(undefined);
  }

  private take(frame: Frame): void {
    this.picture.set(after(this.picture.value, frame));
    if (!this.channel.state.value.id) this.channel.tune(this.groupId);
    if (frame.type !== 'snapshot' && frame.raise?.userId === this.userId) this.heard.set(frame);
    const { answersAfterMs } = this.role;
    if (frame.type === 'snapshot' || !frame.acknowledge || !frame.flowId || answersAfterMs === undefined)
      return;
    const { flowId } = frame;
    if (this.answered.has(flowId)) return;
    this.answered.add(flowId);
    const notifiedAt = new Date().toISOString();
    setTimeout(() => {
      this.answered.delete(flowId);
      this.api.acknowledge(flowId, { notifiedAt, automatic: true }).catch(() => undefined);
    }, answersAfterMs);
  }
}
