import type { Frame } from '@mcptt/contracts';
import { Client } from './client.js';
import { NotificationStream } from './stream.js';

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
    return SimulatedRadio.of(
      new Client(admin.url, (await admin.issueToken({ subject: userId })).token),
      userId,
    );
  }

  static async of(api: Client, userId: string): Promise<SimulatedRadio> {
    return new SimulatedRadio(userId, api, await NotificationStream.open(api));
  }

  /** Resolves once every acknowledgement so far has been taken, and rejects if one was not. */
  async settled(): Promise<void> {
    await Promise.all(this.answered.values());
  }

  switchOff(): Promise<void> {
    return this.stream.close();
  }

  private answer(frame: Frame): void {
    if (frame.type === 'snapshot' || !frame.acknowledge || !frame.flowId || this.answered.has(frame.flowId))
      return;
    const acknowledgement = this.api.acknowledge(frame.flowId, { notifiedAt: new Date().toISOString() });
    acknowledgement.catch(() => undefined);
    this.answered.set(frame.flowId, acknowledgement);
  }
}
