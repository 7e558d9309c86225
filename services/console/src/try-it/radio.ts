import { Client, type Frame, type Location } from '@mcptt/client/public';
import { after, blank } from '../board/picture.js';
import { Store } from '../shared/store.js';
import { Channel } from '../voice/channel.js';
import { tone } from '../voice/sources.js';

export interface Role {
  user: string;
  note?: string;
  /** How long its user takes to acknowledge. Absent: they never do. */
  answersAfterMs?: number;
  alias?: string;
  location: Location;
  pitch: number;
}

const tokenSeconds = 3_600;

/** A simulated radio in the page. It has its own token and stream, and uses the public API like any device. */
export class Radio {
  readonly picture = new Store(blank);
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

  async press(type: 'emergency' | 'imminent-peril' | 'alert'): Promise<void> {
    const { location, alias } = this.role;
    const initiatedAt = new Date().toISOString();
    const active =
      alias &&
      (await this.api.activateAlias(alias, this.userId).then(
        () => alias,
        () => undefined,
      ));
    const request = { location, functionalAlias: active, initiatedAt };
    await (type === 'alert' ? this.api.alert(request) : this.api.groupCall({ ...request, type }));
  }

  private take(frame: Frame): void {
    this.picture.set(after(this.picture.value, frame));
    if (!this.channel.state.value.id) this.channel.tune(this.groupId);
    const { answersAfterMs } = this.role;
    if (frame.type === 'snapshot' || !frame.acknowledge || !frame.flowId || answersAfterMs === undefined)
      return;
    const { flowId } = frame;
    if (this.answered.has(flowId)) return;
    this.answered.add(flowId);
    const notifiedAt = new Date().toISOString();
    setTimeout(() => {
      this.answered.delete(flowId);
      this.api.acknowledge(flowId, { notifiedAt }).catch(() => undefined);
    }, answersAfterMs);
  }
}
