import type { Frame } from '@mcptt/contracts';
import type { Client } from './client.js';
import { NotificationStream } from './stream.js';

const reconnectForMs = 60_000;

/** A simulated radio: it uses the public API alone, listens to the stream, and acknowledges whatever asks for it. */
export class SimulatedRadio {
  private readonly answered = new Map<string, Promise<unknown>>();

  private constructor(
    readonly userId: string,
    readonly api: Client,
    readonly stream: NotificationStream,
  ) {
    stream.on('frame', (frame) => this.answer(frame));
  }

  static async switchOn(admin: Client, userId: string): Promise<SimulatedRadio> {
    return SimulatedRadio.of(admin.as((await admin.issueToken({ subject: userId })).token), userId);
  }

  static async of(api: Client, userId: string): Promise<SimulatedRadio> {
    return new SimulatedRadio(userId, api, await NotificationStream.open(api, undefined, reconnectForMs));
  }

  /** Resolves once every acknowledgement so far has been taken, and rejects if one was not. */
  async settled(): Promise<void> {
    await Promise.all(this.answered.values());
  }

  switchOff(): Promise<void> {
    return this.stream.close();
  }

  private answer(frame: Frame): void {
    const asked = frame.type === 'snapshot' ? frame.invitations : frame.acknowledge ? [frame] : [];
    for (const { flowId } of asked) {
      if (!flowId || this.answered.has(flowId)) continue;
      const acknowledgement = this.api.acknowledge(flowId, { notifiedAt: new Date().toISOString() });
      acknowledgement.catch(() => undefined);
      this.answered.set(flowId, acknowledgement);
    }
  }
}
